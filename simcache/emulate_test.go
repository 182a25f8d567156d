package simcache

import (
	"iter"
	"reflect"
	"testing"
	"time"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/traces"
)

// A detailed source gives ids below 'c' the host "x" and a logged hit, and the
// others the host "y".
type detailed struct{ traces.Source }

func (d detailed) Read(b *traces.Batch) error {
	err := d.Source.Read(b)
	for _, r := range b.Requests {
		detail := traces.Detail{Host: []byte("y")}
		if r.ID < 'c' {
			detail = traces.Detail{Host: []byte("x"), Cache: []byte("TCP_HIT")}
		}
		b.Details = append(b.Details, detail)
	}
	return err
}

func emulate(t *testing.T, requests []traces.Request, o EmulateOptions, experiments ...[]Tier) []Emulation {
	t.Helper()
	var sources iter.Seq2[traces.Source, error] = func(yield func(traces.Source, error) bool) { yield(detailed{traces.FromSlice(requests)}, nil) }
	o.Customer = func(d *traces.Detail) []byte { return d.Host }
	emulations, err := Emulate(t.Context(), sources, experiments, o)
	testenv.Check(t, err)
	return emulations
}

func TestTwoTiersOnPaper(t *testing.T) {
	// Memory holds one object, and only what the disk holds. The disk holds two,
	// from their second miss. A request comes each second, from time 100.
	//
	//	request  a  a  a  b  b  a  c  c  b
	//	memory   .  a  +  a  b  a  a  c  b     + is a hit
	//	disk     .  a     a  ab +  ba ac cb
	tiers := []Tier{{run("lru", 1), true}, {Run: run("2hc+lru counters=1000", 2)}}
	got := emulate(t, spelled("aaabbaccb"), EmulateOptions{Interval: 3 * time.Second}, tiers)[0]
	got.Total.Tiers[1].FilterFill = 0
	want := Period{
		End:     108,
		Traffic: Traffic{Requests: 9, Hits: 2, Bytes: 9, HitBytes: 2, PerfectHits: 6, PerfectHitBytes: 6, Logged: 7, LoggedBytes: 7, LoggedHits: 7, LoggedHitBytes: 7},
		Tiers: []TierCounts{
			{Counts: Counts{Requests: 9, Hits: 1, Bytes: 9, HitBytes: 1, WrittenBytes: 5, Evictions: 4}, ReadBlocks: 1, WriteBlocks: 5, StoredBytes: 1},
			{Counts: Counts{Requests: 8, Hits: 1, Bytes: 8, HitBytes: 1, WrittenBytes: 4, Evictions: 2}, ReadBlocks: 1, WriteBlocks: 4, StoredBytes: 2, OldestAge: 1},
		},
		Customers: map[string]Traffic{
			"x": {Requests: 7, Hits: 2, Bytes: 7, HitBytes: 2, PerfectHits: 5, PerfectHitBytes: 5, Logged: 7, LoggedBytes: 7, LoggedHits: 7, LoggedHitBytes: 7},
			"y": {Requests: 2, Bytes: 2, PerfectHits: 1, PerfectHitBytes: 1},
		},
	}
	if !reflect.DeepEqual(got.Total, want) {
		t.Errorf("got  %+v\nwant %+v", got.Total, want)
	}
	// Reports follow the first request, and each more than 3 s after the last.
	if len(got.Intervals) != 3 || got.Intervals[0].Requests != 1 || got.Intervals[1].End != 104 || got.Intervals[1].Tiers[1].OldestAge != 3 {
		t.Errorf("the intervals are %+v", got.Intervals)
	}
}

func TestBypassAndSorting(t *testing.T) {
	tiers := []Tier{{Run: run("2hc+lru counters=1000", 9)}}
	if got := emulate(t, spelled("aacc"), EmulateOptions{Bypass: []string{"y"}}, tiers)[0].Total.Customers; got["x"].Hits != 0 || got["y"].Hits != 1 {
		t.Errorf("got %+v", got)
	}
	// In time order, with ties as they stand, this is a b b a.
	requests := spelled("abab")
	requests[0].Time, requests[1].Time, requests[2].Time, requests[3].Time = 7, 7, 5, 5
	requests[0], requests[1] = requests[1], requests[0]
	if got := emulate(t, requests, EmulateOptions{Sort: true}, []Tier{{Run: run("lru", 1)}})[0].Total; got.Hits != 1 || got.End != 7 {
		t.Errorf("got %+v", got)
	}
}

func TestTheCountsOfAnEmulationAddUp(t *testing.T) {
	requests := zipf(t, 80_000)
	deep := []Tier{{run("s3fifo", 2e5), true}, {Run: run("prob+gdsf", 1e6)}, {Run: run("s4lru", 5e6)}}
	emulations := emulate(t, requests, EmulateOptions{Interval: 10 * time.Second}, deep, []Tier{{Run: run("arc", 1e6)}})
	if alone := simulate(t, requests, Options{}, run("arc", 1e6)); emulations[1].Total.Tiers[0].Counts != alone.Results[0].Counts || emulations[1].Total.PerfectHits != alone.Infinite.Hits {
		t.Errorf("one tier has %+v, but the simulator %+v", emulations[1].Total, alone.Results[0].Counts)
	}
	for _, p := range append(emulations[0].Intervals, emulations[0].Total) {
		var customers Traffic
		for _, c := range p.Customers {
			customers.add(c)
		}
		missed := p.Requests
		for i, tier := range p.Tiers {
			if tier.Requests != missed || tier.StoredBytes > deep[i].Capacity {
				t.Errorf("at %d, tier %d has %+v after %d misses above", p.End, i+1, tier, missed)
			}
			missed -= tier.Hits
		}
		if customers != p.Traffic || missed != p.Requests-p.Hits {
			t.Errorf("at %d, the customers have %+v of %+v, and %d went to the origin", p.End, customers, p.Traffic, missed)
		}
	}
}
