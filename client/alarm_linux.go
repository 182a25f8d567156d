package client

import (
	"context"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cachetwin/cachetwin/internal/wire"
)

// An alarm sleeps precisely without spinning. Go's own timers wake through
// epoll's timeout, which counts whole milliseconds; a timerfd that is read
// through the network poller wakes within tens of microseconds.
type alarm struct {
	ctx     context.Context
	fd      int
	file    *os.File // nil if the kernel gave no timerfd
	unwatch func() bool
	expiry  [8]byte
}

func newAlarm(ctx context.Context) *alarm {
	a := &alarm{ctx: ctx}
	var err error
	if a.fd, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC); err == nil {
		a.file = os.NewFile(uintptr(a.fd), "timerfd")
		a.unwatch = context.AfterFunc(ctx, func() { _ = a.file.SetReadDeadline(time.Now()) })
	}
	return a
}

// sleep returns after d, or once the context has ended.
func (a *alarm) sleep(d time.Duration) {
	if d <= 0 {
		return
	}
	if a.file == nil || unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}, nil) != nil {
		wire.Sleep(a.ctx, d)
		return
	}
	// The read fails only at the deadline that the context's end sets.
	_, _ = a.file.Read(a.expiry[:])
}

func (a *alarm) close() {
	if a.file != nil {
		a.unwatch()
		_ = a.file.Close()
	}
}
