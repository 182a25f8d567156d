package cli

import (
	"bytes"
	"errors"
	"io"
	"math"

	"github.com/cachetwin/cachetwin/traces"
)

const forever = math.MaxInt64

// A looped source plays a trace again at its end. Each pass starts one step of
// the trace's clock after the latest time of the pass before.
type looped struct {
	traces.Source
	reopen func() (traces.Source, error)
	left   int64

	first         *traces.Request
	length, shift float64 // seconds
	requests      int64   // in the first pass
	fractional    bool
	kept          traces.Batch // the first pass, unless that is longer than mostKept
}

// mostKept is the longest trace that is played from memory. Opening a short one
// again for each pass would hold the client back.
const mostKept = 1 << 15

// A keptPass yields one batch once.
type keptPass struct{ *traces.Batch }

func (k *keptPass) Read(b *traces.Batch) error {
	if k.Batch == nil {
		return io.EOF
	}
	b.Requests, b.Details, k.Batch = append(b.Requests[:0], k.Requests...), append(b.Details[:0], k.Details...), nil
	return nil
}

func (l *looped) keep(b *traces.Batch) {
	if l.requests > mostKept {
		l.kept = traces.Batch{}
		return
	}
	l.kept.Requests = append(l.kept.Requests, b.Requests...)
	for _, d := range b.Details {
		l.kept.Details = append(l.kept.Details, traces.Detail{Key: bytes.Clone(d.Key)}) // all that a client uses
	}
}

func (l *looped) Read(b *traces.Batch) error {
	err := l.Source.Read(b)
	if errors.Is(err, io.EOF) && l.left > 0 {
		if l.requests <= mostKept {
			l.Source = &keptPass{&l.kept}
		} else if l.Source, err = l.reopen(); err != nil {
			return err
		}
		step := 1.0
		if l.fractional {
			step = l.length / float64(max(1, l.requests-1))
		}
		l.left, l.shift = l.left-1, l.shift+l.length+step
		err = l.Source.Read(b)
	}
	if err != nil || l.left == 0 && l.shift == 0 {
		return err
	}
	if l.first == nil {
		l.first = new(b.Requests[0])
	}
	seconds, fraction := math.Modf(l.shift)
	for i := range b.Requests {
		r := &b.Requests[i]
		if l.shift == 0 {
			l.length, l.fractional, l.requests = max(l.length, r.Since(l.first)), l.fractional || r.Nanos != 0, l.requests+1
		}
		nanos := r.Nanos + uint32(fraction*1e9)
		r.Time, r.Nanos = r.Time+int64(seconds)+int64(nanos/1e9), nanos%1e9
	}
	if l.shift == 0 {
		l.keep(b)
	}
	return nil
}
