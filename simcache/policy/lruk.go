package policy

import "github.com/cachetwin/cachetwin/internal/flat"

func init() {
	Register(Definition{
		Name: "LRUK", Doc: "evicts the object whose k-th latest request is oldest",
		Params: []Param{{Name: "k", Doc: "how many requests back to look", Unit: Integer, Default: 2, Min: 1, Max: 100}},
		New:    func(env Env, v Values) Policy { return &lruK{Env: env, k: uint64(v["k"])} },
	})
}

// An lruK follows O'Neil, O'Neil and Weikum, SIGMOD 1993, but as in webcachesim
// keeps history only for resident objects.
type lruK struct {
	ranking
	Env
	k   uint64
	now float64 // the number of the request

	rings  []float64 // k request numbers for each resident object
	ringOf []uint64  // by handle, where its ring starts
	spare  []uint64
}

// note records a request, and returns the number of the k-th latest, or 0.
func (c *lruK) note(h Handle, earlier uint64) float64 {
	ring := c.rings[c.ringOf[h]:][:c.k]
	ring[earlier%c.k] = c.now
	return ring[(earlier+1)%c.k]
}

func (c *lruK) Lookup(r *Request) bool {
	c.now++
	n := c.node(r.Handle)
	if n.entry == 0 {
		return false
	}
	n.uses++
	c.update(r.Handle, c.note(r.Handle, n.uses))
	return true
}

func (c *lruK) Admit(r *Request) bool {
	if r.Size == c.Capacity {
		return false
	}
	for c.bytes+r.Size > c.Capacity {
		h, _ := c.pop()
		c.spare = append(c.spare, c.ringOf[h])
		c.Evicted(h)
	}
	start := uint64(len(c.rings))
	if last := len(c.spare) - 1; last >= 0 {
		start, c.spare = c.spare[last], c.spare[:last]
		clear(c.rings[start:][:c.k])
	} else {
		c.rings = append(c.rings, make([]float64, c.k)...)
	}
	*flat.At(&c.ringOf, r.Handle) = start
	c.insert(r.Handle, r.Size, c.note(r.Handle, 0))
	return true
}

func (c *lruK) Remove(h Handle) {
	if c.Tracks(h) {
		c.spare = append(c.spare, c.ringOf[h])
		c.ranking.Remove(h)
	}
}
