package traces_test

import (
	"math"
	"testing"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/traces"
)

func describe(t *testing.T, requests []traces.Request) traces.Stats {
	t.Helper()
	stats, err := traces.Describe(traces.FromSlice(requests))
	testenv.Check(t, err)
	return *stats
}

func TestStatsOnPaper(t *testing.T) {
	got := describe(t, read("10 a 1\n10 b 20\n10 a 1\n11 b 30\n14 a 1\n14 a 1\n", traces.Options{}).requests)
	want := traces.Stats{
		Requests: 6, Objects: 3, IDs: 2, ResizedIDs: 1, Bytes: 54, ObjectBytes: 51, OneHitWonders: 2, ReusedBytes: 1,
		InfiniteHitRatio: 0.5, InfiniteByteHitRatio: 3.0 / 54, Seconds: 4, PeakRate: 3,
		ObjectSize: traces.Percentiles{P10: 1, P50: 20, P90: 30, P99: 30, Max: 30}, RequestSize: traces.Percentiles{P10: 1, P50: 1, P90: 30, P99: 30, Max: 30},
		ReuseObjects: traces.Percentiles{P10: 1, P50: 2, P90: 2, P99: 2, Max: 2}, ReuseBytes: traces.Percentiles{P10: 1, P50: 21, P90: 31, P99: 31, Max: 31},
	}
	if got != want {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestTheZipfExponentIsRecovered(t *testing.T) {
	for _, alpha := range []float64{0.7, 1.2} {
		if got := *describe(t, generate(t, traces.Workload{Requests: 100_000, Objects: 10_000, Alpha: alpha, OneHit: 0.1, Sizes: fixed})).ZipfExponent; math.Abs(got-alpha) > 0.05 {
			t.Errorf("fitted %v to %v", got, alpha)
		}
	}
}

func TestStatsOfRealTraces(t *testing.T) {
	nasa := readFiles([]string{testenv.Workload(t, "nasa")}, traces.Options{})
	if s := describe(t, nasa.requests); s.Requests != 18004 || s.Objects != 1739 || s.IDs != 1510 || s.Bytes != 321_719_614 ||
		nasa.summary.Losses() != "skipped 1996 lines: 48 by method, 1917 by status, 31 by size" {
		t.Errorf("nasa: %+v, %s", s, nasa.summary.Losses())
	}
	if s := describe(t, readFiles([]string{testenv.Workload(t, "bu98")}, traces.Options{}).requests); s.Requests != 66987 || s.Objects != 40240 || s.Bytes != 485_457_552 || s.ResizedIDs != 1079 {
		t.Errorf("bu98: %+v", s)
	}
	if s := describe(t, readFiles([]string{testenv.Workload(t, "web12")}, traces.Options{}).requests); s.Requests != 95607 || s.Objects != 13756 {
		t.Errorf("web12: %+v", s)
	}
}
