package client

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/traces"
)

// dueTimes returns the schedule, in seconds, of requests at the given trace times.
func dueTimes(t *testing.T, o Options, times []float64) (due []float64) {
	t.Helper()
	p := newPacer(&o, func(j job) error {
		due = append(due, j.due.Seconds())
		return nil
	})
	for i, at := range times {
		seconds, fraction := math.Modf(at)
		testenv.Check(t, p.add(job{position: int64(i)}, &traces.Request{Time: int64(seconds), Nanos: uint32(math.Round(fraction * 1e9))}))
	}
	testenv.Check(t, p.flush())
	return due
}

func TestSchedules(t *testing.T) {
	for name, c := range map[string]struct {
		Options
		times, want []float64
	}{
		"even": {Options{Rate: 4}, make([]float64, 4), []float64{0, 0.25, 0.5, 0.75}},
		// The rate is 2t until t=2, so t² requests are due by then.
		"ramp from 0":  {Options{Rate: 4, Ramp: 2 * time.Second}, make([]float64, 6), []float64{0, 1, math.Sqrt2, math.Sqrt(3), 2, 2.25}},
		"level ramp":   {Options{Rate: 2, RampFrom: 2, Ramp: time.Second}, make([]float64, 4), []float64{0, 0.5, 1, 1.5}},
		"shared times": {Options{Speed: 2}, []float64{100, 100, 100, 100, 110, 110}, []float64{0, 0.125, 0.25, 0.375, 5, 5.25}},
		"fine clock":   {Options{Speed: 1}, []float64{5, 5.001, 5.001, 5.5}, []float64{0, 0.001, 0.0015, 0.5}},
		"coarse clock": {Options{Speed: 60, Tick: time.Minute}, []float64{0, 0, 120}, []float64{0, 0.5, 2}},
		"step back":    {Options{Speed: 1}, []float64{10, 12, 3, 13}, []float64{0, 2, 2.5, 3}},
	} {
		if got := dueTimes(t, c.Options, c.times); !slices.EqualFunc(got, c.want, func(a, b float64) bool { return math.Abs(a-b) < 2e-9 }) {
			t.Errorf("%s: due at %v, want %v", name, got, c.want)
		}
	}
}

func TestPoissonGapsAreExponential(t *testing.T) {
	const n, rate = 50_000, 1000
	due := dueTimes(t, Options{Rate: rate, Poisson: true, Seed: 3}, make([]float64, n))
	long := 0.0
	for i := 1; i < n; i++ {
		if due[i]-due[i-1] > 1.0/rate {
			long++
		}
	}
	// The bounds are four standard deviations.
	if math.Abs(due[n-1]*rate/n-1) > 0.018 || math.Abs(long/n-1/math.E) > 0.009 {
		t.Errorf("%d requests take %v s, and %v of the gaps exceed the mean", n, due[n-1], long/n)
	}
}
