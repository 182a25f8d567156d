// Ownpolicy registers a policy of its own, simulates it, and then runs it live.
//
//	go run . TRACE ORIGIN_ADDR LISTEN_ADDR
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"

	"github.com/cachetwin/cachetwin/server"
	"github.com/cachetwin/cachetwin/simcache"
	"github.com/cachetwin/cachetwin/simcache/policy"
	"github.com/cachetwin/cachetwin/traces"
)

// keepFirst fills the cache and then admits nothing more. A policy that evicts
// must also call Env.Evicted for each victim.
type keepFirst struct {
	free  int64
	sizes map[policy.Handle]int64 // a slice indexed by handle would be faster
}

func (c *keepFirst) Lookup(r *policy.Request) bool { return c.Tracks(r.Handle) }
func (c *keepFirst) Tracks(h policy.Handle) bool   { _, ok := c.sizes[h]; return ok }
func (c *keepFirst) Remove(h policy.Handle)        { c.free += c.sizes[h]; delete(c.sizes, h) }

func (c *keepFirst) Admit(r *policy.Request) bool {
	if r.Size <= c.free {
		c.sizes[r.Handle], c.free = r.Size, c.free-r.Size
	}
	return c.Tracks(r.Handle)
}

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: ownpolicy TRACE ORIGIN_ADDR LISTEN_ADDR")
	}
	policy.Register(policy.Definition{Name: "KeepFirst", New: func(env policy.Env, _ policy.Values) policy.Policy {
		return &keepFirst{free: env.Capacity, sizes: map[policy.Handle]int64{}}
	}})
	ctx, spec := context.Background(), policy.Spec{Name: "2hc+KeepFirst"}

	trace := must(traces.Open(os.Args[1:2], traces.Options{}))
	report := must(simcache.Simulate(ctx, trace, []simcache.Run{{Policy: spec, Capacity: 10_000}}, simcache.Options{}))
	fmt.Println(report.Results[0].Hits, "hits in the simulator")

	proxy := must(server.New(server.Config{Origin: os.Args[2], Policy: spec, Capacity: 10_000}))
	log.Fatal(proxy.Serve(ctx, must(net.Listen("tcp", os.Args[3]))))
}

func must[T comparable](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
