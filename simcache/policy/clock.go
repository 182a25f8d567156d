package policy

func init() {
	Register(Definition{
		Name: "CLOCK", Aliases: []string{"second-chance", "FIFO-reinsertion"}, Doc: "FIFO that spares an object once if it has been hit",
		New: func(env Env, _ Values) Policy { return &clock{newQueues(), env} },
	})
}

// A clock marks the objects that are hit.
type clock struct {
	queues
	Env
}

func (c *clock) lacksRoom(r *Request) bool { return c.bytes[resident]+r.Size > c.Capacity }

func (c *clock) Lookup(r *Request) bool {
	n := c.node(r.Handle)
	if n.queue() == 0 {
		return false
	}
	n.setMark(1)
	return true
}

func (c *clock) Admit(r *Request) bool {
	for c.lacksRoom(r) {
		if h := c.oldest(resident); c.node(h).mark() > 0 {
			c.move(resident, h)
		} else {
			c.Evicted(c.drop(resident))
		}
	}
	c.push(resident, r.Handle, r.Size)
	return true
}
