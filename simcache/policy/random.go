package policy

import "math"

func init() {
	Register(Definition{
		Name: "Random", Doc: "a hand sweeps objects in a random order, as libCacheSim's does; see also Uniform",
		New: func(env Env, _ Values) Policy { return &random{Env: env, hand: randomLaps} },
	})
}

// randomLaps is how long an evicted object keeps its place. By then, where the
// hand stands at its return is as good as random.
const randomLaps = 3

// A random puts each object at a random place on a ring, and evicts the next one
// that its hand comes to. libCacheSim's does the same in effect, since it picks
// hash buckets by the low bits of a linear congruential generator, which cycle.
// An object that returns soon after its eviction gets nearly a whole lap, so this
// hits one to two points more than independent draws do.
//
// A priority is the hand's position, in laps, when it reaches the object.
type random struct {
	ranking
	Env
	hand float64
}

func (c *random) Lookup(r *Request) bool { return c.ranking.Tracks(r.Handle) }

func (c *random) Admit(r *Request) bool {
	c.hand = c.makeRoom(&c.Env, r.Size, c.hand)
	if was := c.node(r.Handle).priority; c.Tracks(r.Handle) {
		c.insert(r.Handle, r.Size, was+math.Floor(c.hand-was)+1)
	} else {
		c.insert(r.Handle, r.Size, c.hand+c.Rand.Float64())
	}
	return true
}

func (c *random) Tracks(h Handle) bool { return c.node(h).priority > c.hand-randomLaps }

func (c *random) Remove(h Handle) {
	c.ranking.Remove(h)
	c.node(h).priority = 0
}
