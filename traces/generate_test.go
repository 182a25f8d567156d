package traces_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/traces"
)

// checkZipf applies a chi-squared test, at four standard deviations.
func checkZipf(t *testing.T, requests []traces.Request, objects int, alpha float64) {
	t.Helper()
	counts, total, chi := make([]float64, objects), 0.0, 0.0
	for _, r := range requests {
		counts[r.ID]++
	}
	for i := range objects {
		total += math.Pow(float64(i+1), -alpha)
	}
	for i, got := range counts {
		want := float64(len(requests)) * math.Pow(float64(i+1), -alpha) / total
		chi += (got - want) * (got - want) / want
	}
	if freedom := float64(objects - 1); math.Abs(chi-freedom) > 4*math.Sqrt(2*freedom) {
		t.Errorf("at alpha %v, chi-squared is %.0f for %v degrees of freedom", alpha, chi, freedom)
	}
}

// checkDistribution applies a Kolmogorov-Smirnov test, at the 0.1% level.
func checkDistribution(t *testing.T, name string, values []float64, below func(x float64) float64) {
	t.Helper()
	slices.Sort(values)
	n, widest := float64(len(values)), 0.0
	for i, x := range values {
		widest = max(widest, math.Abs(below(x)-(float64(i)+0.5)/n))
	}
	if widest > 1.95/math.Sqrt(n) {
		t.Errorf("%s: %v values are up to %.4f from their distribution", name, n, widest)
	}
}

func TestPopularityIsZipf(t *testing.T) {
	for _, alpha := range []float64{0, 0.6, 1, 1.5} {
		checkZipf(t, generate(t, traces.Workload{Requests: 100_000, Objects: 200, Alpha: alpha, Sizes: fixed, Seed: 1}), 200, alpha)
	}
}

func TestSizesFollowTheirDistribution(t *testing.T) {
	for sizes, below := range map[traces.Sizes]func(float64) float64{
		{Distribution: "lognormal", Median: 1e6, Sigma: 1.5, Min: 1, Max: 1e15}: func(x float64) float64 { return math.Erfc(-math.Log(x/1e6)/1.5/math.Sqrt2) / 2 },
		{Distribution: "pareto", Shape: 0.7, Min: 1e5, Max: 1e7}:                func(x float64) float64 { return (1 - math.Pow(1e5/x, 0.7)) / (1 - math.Pow(0.01, 0.7)) },
	} {
		var values []float64
		for _, r := range generate(t, traces.Workload{Requests: 30_000, Objects: 1, OneHit: 1, Sizes: sizes}) {
			values = append(values, float64(r.Size))
		}
		checkDistribution(t, sizes.Distribution, values, below)
	}
}

func TestBasicTrace(t *testing.T) {
	sizes := traces.Sizes{Distribution: "pareto", Shape: 1.8, Min: 1, Max: 10000}
	src, err := traces.GenerateBasic(100, 10_000, sizes, 1)
	testenv.Check(t, err)
	requests := testenv.Collect(t, src)
	checkZipf(t, requests, 100, 0.9)
	// Object 0 arrives at the rate 1, and times are multiplied by 1000.
	var gaps []float64
	var last int64
	for _, r := range requests {
		if r.ID == 0 {
			gaps, last = append(gaps, float64(r.Time-last)/1000), r.Time
		}
	}
	checkDistribution(t, "gaps", gaps, func(x float64) float64 { return 1 - math.Exp(-x) })
	if end := requests[len(requests)-1].Time; end > 1e7 || end < 0.999e7 {
		t.Errorf("the trace ends at %d", end)
	}
}

func TestOneHitWondersScansAndShifts(t *testing.T) {
	w := traces.Workload{Requests: 20_000, Objects: 50, Alpha: 3, OneHit: 0.2, ScanEvery: 900, ScanLength: 100, ShiftEvery: 5000, ShiftBy: 2, Sizes: fixed, Rate: 4}
	requests := generate(t, w)
	counts, wonders := map[uint64]int{}, 0
	for _, r := range requests {
		counts[r.ID]++
	}
	leaders := map[uint64]bool{}
	for phase := range slices.Chunk(requests, 5000) {
		inPhase := map[uint64]int{}
		for i, r := range phase {
			// The top rank has 83% of the 3600 requests for the catalogue.
			if inPhase[r.ID]++; inPhase[r.ID] > 2800 {
				leaders[r.ID] = true
			}
			if scanning := i%1000 >= 900; scanning && (counts[r.ID] > 1 || i%1000 > 900 && r.ID != phase[i-1].ID+1) {
				t.Fatalf("request %d is not part of a scan", i)
			} else if !scanning && r.ID >= 50 && counts[r.ID] == 1 {
				wonders++
			}
		}
	}
	// 20% of 18,000 has a standard deviation of 54.
	if wonders < 3384 || wonders > 3816 || len(leaders) != 4 || requests[5].Since(&requests[0]) != 1.25 {
		t.Errorf("%d one-hit wonders, %d leaders, and request 5 is %+v", wonders, len(leaders), requests[5])
	}
	same := slices.Equal(requests, generate(t, w))
	if w.Seed++; !same || slices.Equal(requests, generate(t, w)) {
		t.Error("the seed does not decide the trace")
	}
}

func TestASampleKeepsWholeObjects(t *testing.T) {
	requests := generate(t, traces.Workload{Requests: 50_000, Objects: 10_000, Sizes: fixed})
	pick := func(s traces.Selection) []traces.Request {
		return testenv.Collect(t, traces.Select(traces.FromSlice(requests), s))
	}
	sample, kept := pick(traces.Selection{Share: 0.1, Seed: 1}), map[uint64]bool{}
	for _, r := range sample {
		kept[r.ID] = true
	}
	// A tenth of some 9,930 ids has a standard deviation of 30.
	if all := slices.DeleteFunc(slices.Clone(requests), func(r traces.Request) bool { return !kept[r.ID] }); !slices.Equal(all, sample) || len(kept) < 873 || len(kept) > 1113 {
		t.Errorf("%d ids, with %d of their %d requests", len(kept), len(sample), len(all))
	}
	for _, s := range []traces.Selection{
		{Skip: traces.Span{Requests: 5000}, Take: traces.Span{Time: 2 * time.Second}},
		{Skip: traces.Span{Time: 5 * time.Second}, Take: traces.Span{Requests: 2000}},
	} {
		if got := pick(s); !slices.Equal(got, requests[5000:7000]) {
			t.Errorf("%+v picks %d requests", s, len(got))
		}
	}
}
