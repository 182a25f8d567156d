package policy

func init() {
	Register(Definition{
		Name: "FIFO", Doc: "evicts in the order of admission",
		New: func(env Env, _ Values) Policy { return &fifo{newQueues(), env} },
	})
}

type fifo struct {
	queues
	Env
}

func (c *fifo) Lookup(r *Request) bool { return c.Tracks(r.Handle) }

func (c *fifo) Admit(r *Request) bool {
	for c.lacksRoom(r) {
		c.Evicted(c.drop(resident))
	}
	c.push(resident, r.Handle, r.Size)
	return true
}

func (c *fifo) lacksRoom(r *Request) bool { return c.bytes[resident]+r.Size > c.Capacity }
