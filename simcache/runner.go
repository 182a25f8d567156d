package simcache

import (
	"fmt"
	"math"
	"time"

	"github.com/cachetwin/cachetwin/internal/flat"
	"github.com/cachetwin/cachetwin/simcache/policy"
)

// lookahead is the number of requests whose state is loaded at a time.
const lookahead = 128

// A runner drives one policy.
type runner struct {
	*Options
	run       Run
	capacity  int64         // after sampling
	cache     policy.Policy // nil for a bound
	foresight bool          // runs once the whole trace is known

	fetched   []float64 // when each object was last fetched, for the TTL and the delay
	evictions int64
	intervals []Counts
	elapsed   time.Duration
}

func newRunner(run Run, o *Options) (*runner, error) {
	d, err := run.Policy.Check()
	if err != nil {
		return nil, err
	}
	run.Policy.Name = d.Name
	r := &runner{Options: o, run: run, capacity: run.Capacity, foresight: d.Kind == policy.Ceiling && !d.Unlimited}
	if o.Sample < 1 {
		r.capacity = int64(math.Round(float64(run.Capacity) * o.Sample))
	}
	switch {
	case run.Capacity <= 0:
		return nil, fmt.Errorf("the cache size is %d; it must be at least 1 byte", run.Capacity)
	case r.capacity == 0:
		return nil, fmt.Errorf("a sample of %v leaves nothing of a cache of %d bytes", o.Sample, run.Capacity)
	case d.Kind == policy.Model && (o.Sample < 1 || o.UnitSizes):
		return nil, fmt.Errorf("the %s model depends on real sizes and rates, so it takes neither a sample nor unit sizes", d.Name)
	case d.New != nil:
		r.cache, err = run.Policy.Sampled(o.Sample).New(r.capacity, o.Seed, func(policy.Handle) { r.evictions++ })
	}
	return r, err
}

func (r *runner) consume(p part) {
	began := time.Now()
	r.count(p.interval, r.serve(p.requests))
	r.elapsed += time.Since(began)
}

func (r *runner) count(interval int, c Counts) {
	if interval != warmingUp {
		flat.At(&r.intervals, uint32(interval)).add(c)
	}
}

func (r *runner) serve(requests []policy.Request) Counts {
	c, cache, timed := Counts{Requests: int64(len(requests))}, r.cache, r.TTL > 0 || r.OriginDelay > 0
	r.evictions = 0
	for i := range requests {
		if i%lookahead == 0 {
			policy.Prefetch(cache, requests[i:min(i+lookahead, len(requests))])
		}
		q := &requests[i]
		size := q.Size - r.Overhead
		c.Bytes += size
		hit := cache.Lookup(q)
		if hit && (!timed || r.servable(q, &c)) {
			c.Hits++
			c.HitBytes += size
		} else if hit || cache.Admit(q) {
			c.WrittenBytes += size
			if timed && !hit {
				*flat.At(&r.fetched, q.Handle) = q.Time
			}
		}
	}
	c.Evictions = r.evictions
	return c
}

// servable reports whether a resident object is a hit. It counts a delay, and
// renews an object that has expired.
func (r *runner) servable(q *policy.Request, c *Counts) bool {
	age := q.Time - r.fetched[q.Handle] + tick
	if r.TTL > 0 && age >= r.TTL.Seconds() {
		r.fetched[q.Handle] = q.Time
		return false
	}
	if age >= r.OriginDelay.Seconds() {
		return true
	}
	if m, ok := r.cache.(model); ok && !m.Collapses() {
		return false
	}
	c.DelayedHits++
	return true
}

// A model is a policy that imitates a real server.
type model interface {
	Overshoot() (peak, failed int64)
	// Collapses reports whether a request waits for a fetch under way, rather
	// than making its own.
	Collapses() bool
}

func (r *runner) result(totals []Counts) Result {
	result := Result{Run: r.run, Elapsed: r.elapsed}
	result.Counts, result.Intervals = tally(r.intervals, totals, r.Options)
	if m, ok := r.cache.(model); ok {
		result.Overshoot.PeakBytes, result.Overshoot.FailedFetches = m.Overshoot()
	}
	if f, ok := r.cache.(policy.Filter); ok {
		result.FilterFill = f.Fill()
	}
	return result
}
