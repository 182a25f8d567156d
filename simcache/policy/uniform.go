package policy

func init() {
	Register(Definition{
		Name: "Uniform", Doc: "evicts any object with equal chance",
		New: func(env Env, _ Values) Policy { return &uniform{pool{Env: env}} },
	})
}

type uniform struct{ pool }

func (c *uniform) Lookup(r *Request) bool { return c.Tracks(r.Handle) }

func (c *uniform) Admit(r *Request) bool {
	for c.lacksRoom(r) {
		c.evict(&c.members[c.Rand.IntN(len(c.members))])
	}
	c.add(r)
	return true
}
