package policy

import "math"

func init() {
	Register(Definition{
		Name: "Belady", Kind: Ceiling, Doc: "evicts the object needed furthest ahead; optimal only for equal sizes",
		New: func(env Env, _ Values) Policy { return &belady{Env: env} },
	})
	Register(Definition{
		Name: "BeladySize", Kind: Ceiling, Doc: "evicts, of a sample, the greatest size times distance to the next request",
		Params: []Param{samplesParam(128)},
		New:    func(env Env, v Values) Policy { return &beladySize{pool: newPool(env, v)} },
	})
}

type belady struct {
	ranking
	Env
}

func (c *belady) Lookup(r *Request) bool {
	if !c.Tracks(r.Handle) {
		return false
	}
	c.update(r.Handle, -float64(r.Next))
	return true
}

func (c *belady) Admit(r *Request) bool {
	c.makeRoom(&c.Env, r.Size, 0)
	c.insert(r.Handle, r.Size, -float64(r.Next))
	return true
}

// A beladySize keeps each member's next request as its time.
type beladySize struct{ pool }

func (c *beladySize) Lookup(r *Request) bool {
	m := c.request(r)
	if m != nil {
		m.time = r.Next
	}
	return m != nil
}

func (c *beladySize) Admit(r *Request) bool {
	for c.lacksRoom(r) {
		c.evict(c.leastOfSample(func(m *member) float64 {
			if m.time == math.MaxInt64 {
				return math.Inf(-1)
			}
			return -float64(m.size) * float64(m.time-c.now+1)
		}))
	}
	c.add(r).time = r.Next
	return true
}
