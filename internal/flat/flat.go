// Package flat allocates the large, pointer-free slices that are indexed by
// object handle.
package flat

import "unsafe"

// hugePage is the size from which a slice is worth backing with huge pages.
// Handles are looked up at random, so small pages cost a TLB miss each time.
const hugePage = 2 << 20

// Make returns a zeroed slice of n elements.
func Make[T comparable](n int) []T {
	s := make([]T, n)
	ifLarge(s, useHugePages)
	return s
}

// Release gives back the memory of a slice that is no longer used, without waiting
// for the collector. Its elements must hold no pointers.
func Release[T comparable](s []T) { ifLarge(s, dropPages) }

func ifLarge[T comparable](s []T, do func([]byte)) {
	var zero T
	if size := len(s) * int(unsafe.Sizeof(zero)); size >= 2*hugePage {
		do(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
}

// At returns the element of *s at i, first growing *s with zeros if it is too
// short. Growing invalidates pointers returned earlier.
func At[T comparable](s *[]T, i uint32) *T {
	if int(i) >= len(*s) {
		grow(s, i)
	}
	return &(*s)[i]
}

func grow[T comparable](s *[]T, i uint32) {
	grown := Make[T](int(i) + 256 + len(*s))
	copy(grown, *s)
	Release(*s)
	*s = grown
}

// Mix scrambles x. It is a bijection, so distinct inputs stay distinct.
func Mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// ObjectKey is the key by which a policy's filters know an object. The
// simulator and the proxy share it, so that they see the same collisions.
func ObjectKey(id uint64, size int64) uint64 { return id + uint64(size)*0xd1342543de82ef95 }
