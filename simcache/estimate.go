package simcache

import (
	"math"

	"github.com/cachetwin/cachetwin/traces"
)

// scale estimates a count for the whole trace from the count in a sample.
func scale(n int64, sample float64) int64 {
	if sample == 1 {
		return n
	}
	return int64(min(math.Round(float64(n)/sample), 1<<62))
}

// tally turns the counts of a run in each interval into counts for the trace,
// whose requests and bytes are in totals.
func tally(counted, totals []Counts, o *Options) (sum Counts, intervals []Counts) {
	var all, whole Counts
	for i, total := range totals {
		all.add(counted[i])
		whole.add(total)
		if o.Interval != (traces.Span{}) {
			intervals = append(intervals, estimate(counted[i], total, o.Sample))
		}
	}
	return estimate(all, whole, o.Sample), intervals
}

// estimate scales a sample's misses, not its hits. Whether the few hottest keys
// fall into a sample sways its hits greatly, but its misses hardly at all.
func estimate(c, total Counts, sample float64) Counts {
	total.Hits = max(0, total.Requests-scale(c.Requests-c.Hits, sample))
	total.HitBytes = max(0, total.Bytes-scale(c.Bytes-c.HitBytes, sample))
	total.DelayedHits = min(total.Hits, scale(c.DelayedHits, sample))
	total.WrittenBytes, total.Evictions = scale(c.WrittenBytes, sample), scale(c.Evictions, sample)
	return total
}
