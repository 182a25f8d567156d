package flat

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// advise covers the whole huge pages within b. A kernel that refuses the advice
// only makes things slower or larger.
func advise(b []byte, advice int) {
	b = b[-uintptr(unsafe.Pointer(&b[0]))%hugePage:]
	_ = unix.Madvise(b[:len(b)/hugePage*hugePage], advice)
}

func useHugePages(b []byte) { advise(b, unix.MADV_HUGEPAGE) }
func dropPages(b []byte)    { advise(b, unix.MADV_DONTNEED) }
