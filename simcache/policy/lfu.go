package policy

func init() {
	Register(Definition{
		Name: "LFU", Doc: "evicts the object with the fewest hits since its admission",
		New: func(env Env, _ Values) Policy { return &lfu{Env: env} },
	})
}

type lfu struct {
	ranking
	Env
}

func (c *lfu) Lookup(r *Request) bool {
	if !c.Tracks(r.Handle) {
		return false
	}
	c.update(r.Handle, c.node(r.Handle).priority+1)
	return true
}

func (c *lfu) Admit(r *Request) bool {
	c.makeRoom(&c.Env, r.Size, 0)
	c.insert(r.Handle, r.Size, 0)
	return true
}
