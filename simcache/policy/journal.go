package policy

import "github.com/cachetwin/cachetwin/internal/flat"

// A journal keeps objects in the order of their latest entry. Renewing one only
// appends to it, and an outdated entry is passed over when it comes up. Unlike a
// linked list's, its next victims can therefore be loaded from memory all at once.
//
// A policy that has no other state embeds it for Remove and Tracks.
type journal struct {
	objects []journalled // by handle
	entries []Handle     // from first on
	first   int
	count   int
	bytes   int64

	scouted, loaded int // by prefetch
}

type journalled struct {
	entry int // the index of its valid entry plus 1, or 0 if it is not held
	size  int64
}

func (j *journal) Tracks(h Handle) bool { return flat.At(&j.objects, h).entry != 0 }

func (j *journal) Remove(h Handle) {
	if o := flat.At(&j.objects, h); o.entry != 0 {
		o.entry, j.count, j.bytes = 0, j.count-1, j.bytes-o.size
	}
}

// add makes h, which is known to Tracks but not held, the newest.
func (j *journal) add(h Handle, size int64) {
	j.objects[h].size, j.count, j.bytes = size, j.count+1, j.bytes+size
	j.renew(h)
}

func (j *journal) renew(h Handle) {
	if len(j.entries) == cap(j.entries) {
		j.closeUp()
	}
	j.entries = append(j.entries, h)
	j.objects[h].entry = len(j.entries)
}

// closeUp drops the outdated entries, and leaves room for as many again as remain.
func (j *journal) closeUp() {
	kept := j.entries[:0]
	if least := 2*j.count + 1024; cap(kept) < least {
		defer flat.Release(j.entries)
		kept = flat.Make[Handle](least + least/2)[:0]
	}
	for i := j.first; i < len(j.entries); i++ {
		if h := j.entries[i]; j.objects[h].entry == i+1 {
			kept = append(kept, h)
			j.objects[h].entry = len(kept)
		}
	}
	j.entries, j.first, j.scouted = kept, 0, 0
}

// pop removes and returns the oldest. There must be one.
func (j *journal) pop() Handle {
	h := j.oldest()
	o := &j.objects[h]
	o.entry, j.first, j.count, j.bytes = 0, j.first+1, j.count-1, j.bytes-o.size
	return h
}

func (j *journal) oldest() Handle {
	for j.objects[j.entries[j.first]].entry != j.first+1 {
		j.first++
	}
	return j.entries[j.first]
}
