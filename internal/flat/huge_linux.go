package flat

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(b []byte) {
	skip := int(-uintptr(unsafe.Pointer(&b[0])) % hugePage)
	b = b[skip:]
	// The advice is only a hint; a kernel without huge pages refuses it.
	_ = unix.Madvise(b[:len(b)/hugePage*hugePage], unix.MADV_HUGEPAGE)
}
