package client

import (
	"context"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/cachetwin/cachetwin/internal/wire"
)

// An alarm sleeps precisely without spinning. Go's own timers wake through
// epoll's timeout, which counts whole milliseconds; a timerfd that the network
// poller watches wakes within tens of microseconds.
type alarm struct {
	ctx   context.Context
	timer syscall.RawConn // nil if the kernel gave no timerfd
	close func()
	step  func(fd uintptr) bool

	delay unix.ItimerSpec
	armed bool
}

func newAlarm(ctx context.Context) *alarm {
	a := &alarm{ctx: ctx, close: func() {}}
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return a
	}
	file := os.NewFile(uintptr(fd), "timerfd")
	unwatch := context.AfterFunc(ctx, func() { _ = file.SetReadDeadline(time.Now()) })
	a.timer, _ = file.SyscallConn() // fails only for a nil file
	a.step, a.close = a.arm, func() {
		unwatch()
		_ = file.Close()
	}
	return a
}

// arm sets the timer and asks to wait; called again, it ends the wait. Setting a
// timerfd clears its last expiry, so it never needs reading. A raw call also
// leaves the runtime's monitor thread asleep.
func (a *alarm) arm(fd uintptr) (done bool) {
	if a.armed {
		return true
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&a.delay)), 0, 0, 0)
	a.armed = errno == 0
	return !a.armed
}

// sleep returns after about d, which is above 0, or once the context has ended.
func (a *alarm) sleep(d time.Duration) {
	a.delay.Value, a.armed = unix.NsecToTimespec(int64(d)), false
	if a.timer == nil || a.timer.Read(a.step) != nil || !a.armed {
		wire.Sleep(a.ctx, d)
	}
}
