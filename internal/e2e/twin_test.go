//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/simcache"
	"github.com/cachetwin/cachetwin/simcache/policy"
)

// onlinePolicies returns each as a name and its parameters. The small filter has
// collisions, and the short interval has AdaptSize retune.
func onlinePolicies() [][]string {
	specs := [][]string{{"prob+2hc_rot+SIEVE", "counters=20000"}, {"adaptsize+FIFO", "t=3000"}}
	for _, d := range policy.Definitions() {
		if d.Kind == policy.Eviction {
			specs = append(specs, []string{d.Name})
		}
	}
	return specs
}

type simulated struct {
	simcache.Counts
	Intervals []simcache.Counts
}

func TestLiveHitsAreTheSimulatedHits(t *testing.T) {
	for _, name := range []string{"nasa", "bu98"} {
		// Both sides get the ids that split gives, by which Bloom filters know objects.
		trace := filepath.Join(t.TempDir(), "renumbered.tr")
		run(t, "cachetwin", "trace", "convert", testenv.Workload(t, name), trace, "--renumber")
		clientFile, originFile := split(t, trace)
		// With a thread each, the many processes waste less time waking one another.
		const single = "GOMAXPROCS=1"
		_, originAddr := serve(t, "env", single, "origin", originFile)
		for _, spec := range onlinePolicies() {
			t.Run(name+"/"+spec[0], func(t *testing.T) {
				t.Parallel()
				simulate := func(trace string, flags ...string) (s simulated) {
					args := append([]string{"simcache", "--json", "--seed", "9", trace, spec[0], "8MiB"}, spec[1:]...)
					testenv.Check(t, json.Unmarshal([]byte(run(t, append(args, flags...)...)), &s))
					return s
				}
				accessLog, requestLog := filepath.Join(t.TempDir(), "access.log"), filepath.Join(t.TempDir(), "requests.csv")
				replay := func(connections string) summary {
					proxy, addr := serve(t, append([]string{"env", single, "cachetwin", "proxy", "--origin", originAddr, "--seed", "9", "--size", "8MiB",
						"--access-log", accessLog, "--policy"}, spec...)...)
					defer proxy.stop()
					return parseSummary(t, run(t, "env", single, "client", clientFile, connections, addr, "--verify", originFile, "--request-log", requestLog, "--json"))
				}

				want := simulate(trace, "--interval", "1")
				replay("1")
				lines, err := csv.NewReader(strings.NewReader(testenv.ReadFile(t, requestLog))).ReadAll()
				testenv.Check(t, err)
				for i, c := range want.Intervals {
					if outcome := lines[i+1][8]; outcome != []string{"miss", "hit"}[c.Hits] {
						t.Fatalf("request %d is a %s live, but has %d hits simulated", i, outcome, c.Hits)
					}
				}

				if name != "nasa" {
					return // the shorter trace is enough for the rest
				}
				live := replay("64")
				if logged := simulate(accessLog); logged.Hits != live.Hits || logged.Requests != want.Requests || len(want.Intervals) != int(live.OK) {
					t.Errorf("at 64 connections: %+v live, but %+v from the access log", live.Counts, logged.Counts)
				}
			})
		}
	}
}

// The benchmark measures this gap for every policy. Those that draw at random vary
// too much with the order of requests for a test.
func TestManyConnectionsStayCloseToTheSimulation(t *testing.T) {
	for _, row := range parseRows(t, run(t, "cachetwin", "compare", testenv.Workload(t, "bu98"), "--policy", "LRU,SIEVE", "--size", "8MiB", "--connections", "64", "--json")) {
		if gap := row.LiveHits - row.SimulatedHits; max(gap, -gap) > row.Requests/200 {
			t.Errorf("got %+v", row)
		}
	}
}
