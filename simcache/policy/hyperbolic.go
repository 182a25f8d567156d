package policy

import "math"

func init() {
	Register(Definition{
		Name: "Hyperbolic", Doc: "evicts, of a sample, the lowest rate of requests since admission",
		Params: []Param{samplesParam(64)},
		New:    func(env Env, v Values) Policy { return &hyperbolic{newPool(env, v)} },
	})
}

// A hyperbolic follows Blankstein, Sen and Freedman, USENIX ATC 2017.
type hyperbolic struct{ pool }

func (c *hyperbolic) Lookup(r *Request) bool {
	m := c.request(r)
	if m != nil && m.uses < math.MaxUint32 {
		m.uses++
	}
	return m != nil
}

func (c *hyperbolic) Admit(r *Request) bool {
	for c.lacksRoom(r) {
		c.evict(c.leastOfSample(func(m *member) float64 { return (float64(m.uses) + 1) / float64(c.now-m.time) }))
	}
	c.add(r)
	return true
}
