package policy

func init() {
	Register(Definition{
		Name: "SizeLRU", Doc: "evicts the largest of the x least recently used",
		Params: []Param{{Name: "x", Doc: "how many objects to choose from", Unit: Count, Default: 10000, Min: 1, Max: 1e9}},
		New:    func(env Env, v Values) Policy { return &sizeLRU{Env: env, recent: newQueues(), choices: int(v["x"])} },
	})
}

// A sizeLRU keeps the least recently used objects in a ranking by size, and tops
// that up from the LRU list before each eviction.
type sizeLRU struct {
	Env
	recent  queues
	oldest  ranking
	choices int
}

func (c *sizeLRU) Lookup(r *Request) bool {
	switch h := r.Handle; {
	case c.recent.Tracks(h):
		c.recent.move(resident, h)
	case c.oldest.Tracks(h):
		c.oldest.Remove(h)
		c.recent.push(resident, h, c.oldest.node(h).size)
	default:
		return false
	}
	return true
}

func (c *sizeLRU) Admit(r *Request) bool {
	for c.recent.bytes[resident]+c.oldest.bytes+r.Size > c.Capacity {
		for c.oldest.count < c.choices && !c.recent.empty(resident) {
			h := c.recent.oldest(resident)
			size := c.recent.unlink(h)
			c.oldest.insert(h, size, -float64(size))
		}
		h, _ := c.oldest.pop()
		c.Evicted(h)
	}
	c.recent.push(resident, r.Handle, r.Size)
	return true
}

func (c *sizeLRU) Tracks(h Handle) bool { return c.recent.Tracks(h) || c.oldest.Tracks(h) }

func (c *sizeLRU) Remove(h Handle) {
	c.recent.Remove(h)
	c.oldest.Remove(h)
}
