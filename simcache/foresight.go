package simcache

import (
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cachetwin/cachetwin/internal/flat"
)

// runWithForesight runs those of runners that waited for the whole trace.
func runWithForesight(ctx context.Context, blocks []*block, runners []*runner) error {
	linkRequests(blocks)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, r := range runners {
		if !r.foresight {
			continue
		}
		group.Go(func() error {
			if r.cache == nil {
				r.bound(blocks)
				return nil
			}
			for i := 0; i < len(blocks) && ctx.Err() == nil; i++ {
				blocks[i].each(r.consume)
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

// linkRequests sets Next in every request.
func linkRequests(blocks []*block) {
	var position int64
	for _, b := range blocks {
		position += int64(len(b.requests))
	}
	var later []int64 // by handle; no next request is at position 0
	for _, b := range slices.Backward(blocks) {
		for i := len(b.requests) - 1; i >= 0; i-- {
			position--
			r := &b.requests[i]
			next := flat.At(&later, r.Handle)
			if r.Next = *next; r.Next == 0 {
				r.Next = math.MaxInt64
			}
			*next = position
		}
	}
}
