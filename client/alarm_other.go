//go:build !linux

package client

import (
	"context"
	"time"

	"github.com/cachetwin/cachetwin/internal/wire"
)

// An alarm sleeps on Go's own timers. Whatever they run late is reported as lag.
type alarm struct{ ctx context.Context }

func newAlarm(ctx context.Context) *alarm { return &alarm{ctx} }

func (a *alarm) sleep(d time.Duration) { wire.Sleep(a.ctx, d) }
func (a *alarm) close()                {}
