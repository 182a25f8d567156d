package simcache

import (
	"context"
	"errors"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/cachetwin/cachetwin/traces"
)

// readAhead calls use with each batch of src, while another goroutine reads the
// next ones.
func readAhead(ctx context.Context, src traces.Source, use func(*traces.Batch) error) error {
	const depth = 16
	full, free := make(chan *traces.Batch, depth), make(chan *traces.Batch, depth)
	for range depth {
		free <- &traces.Batch{}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(full)
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case b := <-free:
				if err := src.Read(b); err != nil {
					return ignoreEOF(err)
				}
				full <- b
			}
		}
		return ctx.Err()
	})
	group.Go(func() error {
		for b := range full {
			if err := use(b); err != nil {
				return err
			}
			free <- b
		}
		return nil
	})
	return group.Wait()
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
