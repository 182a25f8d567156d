package policy

import (
	"cmp"
	"math"

	"github.com/cachetwin/cachetwin/internal/flat"
)

func init() {
	registerBeforeLRU("Filter", Definition{
		Name: "Filter" + admissionSuffix, Doc: "admits an object after n requests, counted exactly and for ever",
		Params: []Param{{Name: "n", Doc: "requests that are not admitted", Unit: Integer, Default: 2, Max: math.MaxUint32 - 1}},
		New:    func(_ Env, v Values) Policy { return &counting{refused: uint32(v["n"])} },
	})
	registerBeforeLRU("ThLRU", Definition{
		Name: "threshold", Aliases: []string{"th", "size"}, Doc: "admits objects smaller than 2^t bytes",
		Params: []Param{
			{Name: "t", Doc: "log2 of the threshold", Default: 19, Max: 62},
			{Name: "below", Doc: "the threshold in bytes, in place of t", Unit: Bytes, Max: 1 << 62},
		},
		New: func(_ Env, v Values) Policy {
			below := int64(cmp.Or(v["below"], math.Exp2(v["t"])))
			return stateless(func(r *Request) bool { return r.Size < below })
		},
	})
	registerBeforeLRU("ExpLRU", Definition{
		Name: "exp", Doc: "admits with probability exp(-size / 2^c)",
		Params: []Param{
			{Name: "c", Doc: "log2 of the size that has a chance of 37%", Default: 18, Max: 62},
			{Name: "scale", Doc: "that size in bytes, in place of c", Unit: Bytes, Max: 1 << 62},
		},
		New: func(env Env, v Values) Policy {
			scale := cmp.Or(v["scale"], math.Exp2(v["c"]))
			return stateless(func(r *Request) bool { return admitsBySize(&env, r, scale) })
		},
	})
	Register(Definition{
		Name: "prob", Aliases: []string{"probability"}, Kind: Admission, Doc: "admits with a fixed probability",
		Params: []Param{{Name: "p", Doc: "the probability", Default: 0.5, Max: 1}},
		New: func(env Env, v Values) Policy {
			p := v["p"]
			return stateless(func(*Request) bool { return env.Rand.Float64() < p })
		},
	})
}

// registerBeforeLRU registers a rule, and under webcachesim's name its
// composition with LRU.
func registerBeforeLRU(name string, rule Definition) {
	rule.Kind = Admission
	Register(rule)
	Register(Definition{Name: name, Doc: "LRU that " + rule.Doc, Params: rule.Params, New: func(env Env, v Values) Policy {
		return admitting(rule.New(env, v), newLRU(env, nil))
	}})
}

// admitsBySize is true with probability exp(-size/scale), which is the chance
// that an exponential variate exceeds size/scale.
func admitsBySize(env *Env, r *Request, scale float64) bool {
	return env.Rand.ExpFloat64()*scale > float64(r.Size)
}

// A stateless rule knows nothing of an object but the request at hand.
type stateless func(*Request) bool

func (s stateless) Lookup(*Request) bool  { return false }
func (s stateless) Admit(r *Request) bool { return s(r) }
func (s stateless) Remove(Handle)         {}
func (s stateless) Tracks(Handle) bool    { return false }

type counting struct {
	refused uint32
	counts  []uint32
}

func (c *counting) Lookup(r *Request) bool {
	count := flat.At(&c.counts, r.Handle)
	*count = min(*count, c.refused) + 1
	return false
}

func (c *counting) Admit(r *Request) bool { return c.counts[r.Handle] > c.refused }
func (c *counting) Remove(h Handle)       { *flat.At(&c.counts, h) = 0 }
func (c *counting) Tracks(h Handle) bool  { return *flat.At(&c.counts, h) > 0 }
