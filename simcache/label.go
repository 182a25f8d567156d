package simcache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/cachetwin/cachetwin/internal/verdict"
	"github.com/cachetwin/cachetwin/traces"
)

// maxCustomers bounds a report, which has each customer in each interval.
const maxCustomers = 10_000

// A label is what a log says of a request, beyond its key and size.
type label struct {
	customer uint16
	logged   verdict.Verdict
	bypass   bool
}

type labeller struct {
	*EmulateOptions
	numbers map[string]uint16
	names   []string
	bypass  []bool // by customer
}

func (l *labeller) feed(ctx context.Context, sources iter.Seq2[traces.Source, error], f *feed) error {
	for src, err := range sources {
		if err != nil {
			return err
		}
		var held heldLog
		err = readAhead(ctx, src, func(b *traces.Batch) error {
			labels, err := l.label(b)
			if err != nil {
				return err
			} else if !l.Sort {
				return f.add(b.Requests, labels)
			}
			held.add(b.Requests, labels)
			return nil
		})
		// One file of many may hold nothing to use. The feed refuses if all do.
		if err != nil && !errors.Is(err, traces.ErrEmpty) {
			return err
		}
		if err := held.inTimeOrder(f.add); err != nil {
			return err
		}
	}
	return nil
}

func (l *labeller) label(b *traces.Batch) ([]label, error) {
	labels := make([]label, len(b.Requests))
	for i := range labels {
		var name []byte
		if len(b.Details) > 0 {
			if labels[i].logged = verdict.OfWord(b.Details[i].Cache); l.Customer != nil {
				name = l.Customer(&b.Details[i])
			}
		}
		number, known := l.numbers[string(name)]
		if !known && len(l.names) == maxCustomers {
			return nil, fmt.Errorf("the log has more than the limit of %d customers; pick them in another way with --customer", maxCustomers)
		} else if !known {
			number, l.names = uint16(len(l.names)), append(l.names, string(name))
			l.numbers[string(name)], l.bypass = number, append(l.bypass, slices.Contains(l.Bypass, string(name)))
		}
		labels[i].customer, labels[i].bypass = number, l.bypass[number]
	}
	return labels, nil
}

// A heldLog is a log in memory, in batches so that it is never copied to grow.
type heldLog struct {
	requests [][]traces.Request
	labels   [][]label
}

func (h *heldLog) add(requests []traces.Request, labels []label) {
	h.requests, h.labels = append(h.requests, slices.Clone(requests)), append(h.labels, labels)
}

// inTimeOrder passes the requests on in batches. Those of one time keep their order.
func (h *heldLog) inTimeOrder(use func([]traces.Request, []label) error) error {
	// A run is consecutive requests at one time, which sort as one.
	type run struct{ batch, from, to int32 }
	var runs []run
	byTime := func(a, b *traces.Request) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Nanos, b.Nanos))
	}
	for batch, requests := range h.requests {
		for i := range requests {
			if i == 0 || byTime(&requests[i], &requests[i-1]) != 0 {
				runs = append(runs, run{int32(batch), int32(i), 0})
			}
			runs[len(runs)-1].to = int32(i + 1)
		}
	}
	slices.SortFunc(runs, func(a, b run) int {
		return cmp.Or(byTime(&h.requests[a.batch][a.from], &h.requests[b.batch][b.from]), int(a.batch-b.batch), int(a.from-b.from))
	})
	var requests []traces.Request
	var labels []label
	for i, r := range runs {
		requests, labels = append(requests, h.requests[r.batch][r.from:r.to]...), append(labels, h.labels[r.batch][r.from:r.to]...)
		if len(requests) >= blockSize/8 || i == len(runs)-1 {
			if err := use(requests, labels); err != nil {
				return err
			}
			requests, labels = requests[:0], labels[:0]
		}
	}
	return nil
}
