package simcache

import (
	"slices"
	"testing"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/internal/units"
	"github.com/cachetwin/cachetwin/simcache/policy"
	"github.com/cachetwin/cachetwin/traces"
)

func simulateFile(t *testing.T, path string, runs []Run, o Options) *Report {
	t.Helper()
	src, err := traces.Open([]string{path}, traces.Options{})
	testenv.Check(t, err)
	defer src.Close()
	report, err := Simulate(t.Context(), src, runs, o)
	testenv.Check(t, err)
	return report
}

// The rows for cdn10m are checked by the benchmark.
func TestPoliciesAgreeWithTheirPeers(t *testing.T) {
	all, err := testenv.Expectations()
	testenv.Require(t, err)
	for _, trace := range []string{"bu98", "nasa", "live200k", "web12"} {
		expected := slices.DeleteFunc(slices.Clone(all), func(e testenv.Expectation) bool { return e.Trace != trace })
		if len(expected) == 0 {
			t.Fatalf("nothing is expected of %s", trace)
		}
		var runs []Run
		for _, e := range expected {
			runs = append(runs, Run{policy.Spec{Name: e.Policy, Params: e.Params}, e.Capacity})
		}
		for i, got := range simulateFile(t, testenv.Workload(t, trace), runs, Options{Seed: 1}).Results {
			e := expected[i]
			if got.Requests != e.Requests || !units.Within(got.HitRatio(), e.Low, e.High) || !units.Within(got.ByteHitRatio(), e.ByteLow, e.ByteHigh) {
				t.Errorf("%v: hit ratio %.5f, want %.5f to %.5f; for bytes %.5f, want %.5f to %.5f",
					e, got.HitRatio(), e.Low, e.High, got.ByteHitRatio(), e.ByteLow, e.ByteHigh)
			}
		}
	}
}
