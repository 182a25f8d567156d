package simcache

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/cachetwin/cachetwin/internal/flat"
	"github.com/cachetwin/cachetwin/simcache/policy"
)

func init() {
	policy.Register(policy.Definition{
		Name: "PFOO-L", Aliases: []string{"pfoo"}, Kind: policy.Ceiling,
		Doc: "bounds on object and on byte hit ratio that no policy can pass",
	})
}

// A reuse is the stretch between two requests for an object.
type reuse struct {
	room     float64 // bytes held, times requests passed
	bytes    int64
	interval int
}

// bound counts the PFOO-L bounds (Berger, Beckmann and Harchol-Balter, 2018).
//
// A hit needs its object held since the request before, and over n requests a
// cache has only n times its capacity to spend. Buying the cheapest hits first
// gives the most that any policy could have. Hits and hit bytes are bought
// apart, so they are two bounds, not the counts of one cache.
func (r *runner) bound(blocks []*block) {
	began := time.Now()
	reuses, requests := r.reuses(blocks)
	buy := func(price func(reuse) float64, gain func(reuse, float64) Counts) {
		slices.SortFunc(reuses, func(a, b reuse) int { return cmp.Or(cmp.Compare(price(a), price(b)), a.interval-b.interval) })
		budget := float64(requests) * float64(r.capacity)
		for _, u := range reuses {
			if u.room > budget {
				r.count(u.interval, gain(u, budget/u.room))
				return
			}
			r.count(u.interval, gain(u, 1))
			budget -= u.room
		}
	}
	buy(func(u reuse) float64 { return u.room },
		func(_ reuse, part float64) Counts { return Counts{Hits: int64(part)} })
	buy(func(u reuse) float64 { return u.room / max(float64(u.bytes), math.SmallestNonzeroFloat32) },
		func(u reuse, part float64) Counts { return Counts{HitBytes: int64(part * float64(u.bytes))} })
	r.elapsed = time.Since(began)
}

// reuses lists the possible hits after the warm-up, and counts the requests.
func (r *runner) reuses(blocks []*block) (reuses []reuse, counted int64) {
	type sighting struct {
		seen     bool
		counted  int64 // requests counted up to and with this one
		smallest int64 // of the object's sizes, any of which a cache may hold
	}
	var last []sighting
	for _, b := range blocks {
		b.each(func(p part) {
			for _, q := range p.requests {
				before := flat.At(&last, q.Handle)
				if p.interval != warmingUp {
					counted++
					r.count(p.interval, Counts{Requests: 1, Bytes: q.Size - r.Overhead})
					if before.seen && before.smallest <= r.capacity {
						reuses = append(reuses, reuse{float64(before.smallest) * float64(counted-before.counted), q.Size - r.Overhead, p.interval})
					}
				}
				if before.seen {
					q.Size = min(q.Size, before.smallest)
				}
				*before = sighting{true, counted, q.Size}
			}
		})
	}
	return reuses, counted
}
