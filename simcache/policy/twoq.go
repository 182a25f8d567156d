package policy

func init() {
	Register(Definition{
		Name: "2Q", Aliases: []string{"TwoQ"}, Doc: "a FIFO for newcomers; those that return after leaving it enter an LRU",
		Params: []Param{
			{Name: "in", Doc: "the FIFO's share of the cache", Default: 0.25, Min: 0.001, Max: 0.999},
			{Name: "out", Doc: "the evicted bytes remembered, as a share of the cache", Default: 0.5, Max: 10},
		},
		New: func(env Env, v Values) Policy {
			return &twoQ{newQueues(), env, max(1, env.share(v["in"])), env.share(v["out"])}
		},
	})
}

const (
	twoQIn queue = iota + 1
	twoQMain
	twoQOut
)

// A twoQ follows Johnson and Shasha, VLDB 1994.
type twoQ struct {
	queues
	Env
	inLimit, outLimit int64
}

func (c *twoQ) Lookup(r *Request) bool {
	q := c.node(r.Handle).queue()
	if q == twoQMain {
		c.move(twoQMain, r.Handle)
	}
	return q == twoQMain || q == twoQIn
}

func (c *twoQ) Admit(r *Request) bool {
	returning := c.Tracks(r.Handle)
	if c.Remove(r.Handle); r.Size > c.inLimit {
		return false
	}
	for c.bytes[twoQIn]+c.bytes[twoQMain]+r.Size > c.Capacity {
		if c.bytes[twoQIn] <= c.inLimit && !c.empty(twoQMain) {
			c.Evicted(c.drop(twoQMain))
			continue
		}
		h := c.oldest(twoQIn)
		c.move(twoQOut, h)
		c.trim(twoQOut, c.outLimit)
		c.Evicted(h)
	}
	if !returning {
		c.push(twoQIn, r.Handle, r.Size)
		return true
	}
	for c.bytes[twoQMain]+r.Size > c.Capacity-c.inLimit && !c.empty(twoQMain) {
		c.Evicted(c.drop(twoQMain))
	}
	c.push(twoQMain, r.Handle, r.Size)
	return true
}
