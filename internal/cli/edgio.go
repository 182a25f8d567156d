package cli

import (
	"cmp"
	"errors"
	"iter"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/cachetwin/cachetwin/traces"
)

// nameStamp matches the timestamp in the name of an Edgio log: NAME_1503623701.gz.
var nameStamp = regexp.MustCompile(`^[^_]*_(\d+)`)

// edgioOrder groups files by the timestamps in their names, in order. If any name
// lacks one, all files make one group.
func edgioOrder(paths []string) (groups [][]string) {
	byStamp := map[uint64][]string{}
	for _, path := range paths {
		m := nameStamp.FindStringSubmatch(filepath.Base(path))
		if m == nil {
			return [][]string{paths}
		}
		stamp, _ := strconv.ParseUint(m[1], 10, 64) // too many digits sort last
		byStamp[stamp] = append(byStamp[stamp], path)
	}
	for _, stamp := range slices.Sorted(maps.Keys(byStamp)) {
		groups = append(groups, byStamp[stamp])
	}
	return groups
}

// inGroups reads Edgio logs a timestamp at a time, and accounts for them as one trace.
func (in *input) inGroups() (_ iter.Seq2[traces.Source, error], progress func() float64) {
	var paths []string
	for _, f := range in.files() {
		paths = append(paths, f.Path)
	}
	groups := edgioOrder(paths)
	var done atomic.Int64
	return func(yield func(traces.Source, error) bool) {
		in.complete = &traces.Summary{Skipped: map[string]int64{}}
		for _, group := range groups {
			reader, err := traces.Open(group, in.options)
			if err != nil {
				yield(nil, err)
				return
			}
			more, s := yield(reader, nil), reader.Summary()
			if _ = reader.Close(); !more {
				return
			}
			all := in.complete
			all.Requests, all.Checksum, all.FirstMalformed = all.Requests+s.Requests, 31*all.Checksum+s.Checksum, cmp.Or(all.FirstMalformed, s.FirstMalformed)
			for reason, n := range s.Skipped {
				all.Skipped[reason] += n
			}
			done.Add(1)
		}
	}, func() float64 { return float64(done.Load()) / float64(len(groups)) }
}

var errUnsorted = errors.New("the log is not in time order")

// An orderedSource fails at the first request whose time steps back.
type orderedSource struct {
	traces.Source
	latest *traces.Request
}

func (o *orderedSource) Read(b *traces.Batch) error {
	if err := o.Source.Read(b); err != nil {
		return err
	}
	for i := range b.Requests {
		if o.latest != nil && b.Requests[i].Since(o.latest) < 0 {
			return errUnsorted
		}
		o.latest = &b.Requests[i]
	}
	o.latest = new(*o.latest) // the batch is reused
	return nil
}

func requireOrder(sources iter.Seq2[traces.Source, error]) iter.Seq2[traces.Source, error] {
	return func(yield func(traces.Source, error) bool) {
		sources(func(src traces.Source, err error) bool { return yield(&orderedSource{Source: src}, err) })
	}
}
