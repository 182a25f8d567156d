package origin

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"sync"

	"github.com/cachetwin/cachetwin/internal/flat"
)

// A body is made of pages. Each page is the XOR of two windows into a fixed pool
// of noise, at places that the ID and the page's number pick. That runs at the
// speed of memory, and with 2^34 pairs of places no compressor finds repeats.
// The first eight bytes are a bijection of the ID, so bodies of that length or
// more always differ.
//
// Caches keep bodies across releases, and the client checks them: this function
// must never change.
const (
	pageSize = 32 << 10
	places   = 1 << 17
	halfPool = places + pageSize
)

var noise = sync.OnceValue(func() []byte {
	pool := make([]byte, 0, 2*halfPool)
	for i := uint64(0); len(pool) < cap(pool); i++ {
		pool = binary.LittleEndian.AppendUint64(pool, flat.Mix(flat.Mix(i)))
	}
	return pool
})

// Fill writes into p the bytes of an object's body that start at offset.
func Fill(p []byte, id uint64, offset int64) {
	pool, stamp := noise(), flat.Mix(id)
	for rest, at := p, offset; len(rest) > 0; {
		pick, skip := flat.Mix(stamp+uint64(at/pageSize)), at%pageSize
		a, b := pool[pick%places:][skip:pageSize], pool[halfPool+pick>>32%places:][skip:pageSize]
		n := min(len(rest), len(a))
		subtle.XORBytes(rest, a[:n], b[:n])
		rest, at = rest[n:], at+int64(n)
	}
	for at := offset; at < min(8, offset+int64(len(p))); at++ {
		p[at-offset] = byte(stamp >> (8 * at))
	}
}

// Matches reports whether p is what Fill would write.
func Matches(p []byte, id uint64, offset int64) bool {
	var want [4 << 10]byte
	for len(p) > 0 {
		n := min(len(p), len(want))
		if Fill(want[:n], id, offset); !bytes.Equal(p[:n], want[:n]) {
			return false
		}
		p, offset = p[n:], offset+int64(n)
	}
	return true
}
