package wire

import (
	"io"
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// fastExchange returns an exchange that makes two system calls instead of
// three. net.Conn follows a write with a read that finds nothing yet, and only
// then waits. Writing from within the wait for readability skips that read, and
// cannot miss the answer's arrival.
func fastExchange(s *socket) exchange {
	tcp, ok := s.conn.(*net.TCPConn)
	if !ok {
		return s.plainExchange
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return s.plainExchange
	}
	x := &rawExchange{}
	step := x.step
	return func(request, p []byte) (int, int, error) {
		*x = rawExchange{request: request, p: p}
		if err := raw.Read(step); err != nil {
			return x.sent, 0, err
		}
		if x.sent < len(request) && x.err == nil {
			sent, got, err := s.plainExchange(request[x.sent:], p)
			return x.sent + sent, got, err
		}
		return x.sent, x.got, x.err
	}
}

type rawExchange struct {
	request, p []byte
	sent, got  int
	err        error
}

// step returns false to wait until the socket is readable.
func (x *rawExchange) step(fd uintptr) bool {
	if x.sent < len(x.request) {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(&x.request[0])), uintptr(len(x.request)), unix.MSG_NOSIGNAL, 0, 0)
		if errno == 0 {
			x.sent = int(n)
		} else if errno != unix.EAGAIN && errno != unix.EINTR {
			x.err = errno
		}
		return x.sent < len(x.request)
	}
	for {
		n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(&x.p[0])), uintptr(len(x.p)), 0, 0, 0)
		switch {
		case errno == unix.EINTR:
			continue
		case errno == unix.EAGAIN:
			return false
		case errno != 0:
			x.err = errno
		case n == 0:
			x.err = io.EOF
		default:
			x.got = int(n)
		}
		return true
	}
}
