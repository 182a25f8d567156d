package policy

func init() {
	Register(Definition{
		Name: "S4LRU", Doc: "four LRU segments; a hit moves an object up one",
		New: func(env Env, _ Values) Policy { return &s4lru{newQueues(), env} },
	})
}

const lowest, highest queue = 1, 4

// An s4lru follows Huang et al., SOSP 2013.
type s4lru struct {
	queues
	Env
}

func (c *s4lru) limit(segment queue) int64 {
	if segment == lowest {
		return c.Capacity/4 + c.Capacity%4
	}
	return c.Capacity / 4
}

func (c *s4lru) Lookup(r *Request) bool {
	n := c.node(r.Handle)
	if n.queue() == 0 {
		return false
	}
	up := min(n.queue()+1, highest)
	if n.size() > c.limit(up) {
		up = lowest // only that has the remainder
	}
	c.enter(up, r.Handle, c.unlink(r.Handle))
	return true
}

func (c *s4lru) Admit(r *Request) bool {
	if r.Size > c.limit(lowest) {
		return false
	}
	c.enter(lowest, r.Handle, r.Size)
	return true
}

func (c *s4lru) enter(segment queue, h Handle, size int64) {
	for c.bytes[segment]+size > c.limit(segment) {
		overflow := c.oldest(segment)
		if itsSize := c.unlink(overflow); segment > lowest {
			c.enter(segment-1, overflow, itsSize)
		} else {
			c.Evicted(overflow)
		}
	}
	c.push(segment, h, size)
}
