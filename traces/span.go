package traces

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/cachetwin/cachetwin/internal/flat"
	"github.com/cachetwin/cachetwin/internal/units"
)

// A Span is a length of trace, in requests or in time. At most one is not zero.
type Span struct {
	Requests int64
	Time     time.Duration
}

// ParseSpan reads a number of requests, such as 10000, or a time, such as 30s.
func ParseSpan(text string) (Span, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n >= 0 {
		return Span{Requests: n}, nil
	}
	d, err := units.ParseDuration(text)
	if err != nil {
		return Span{}, fmt.Errorf("%q is neither a number of requests nor a duration such as 30s", text)
	}
	return Span{Time: d}, nil
}

// Check returns an error if the span is negative or has both lengths.
func (s Span) Check() error {
	if s.Requests < 0 || s.Time < 0 || s.Requests > 0 && s.Time > 0 {
		return errors.New("a span must be either a number of requests or a time, and not negative")
	}
	return nil
}

// Covers reports whether the span, laid at the start of a trace, includes the
// request at a position (from 0) and a time since the start.
func (s Span) Covers(position int64, seconds float64) bool {
	return position < s.Requests || seconds < s.Time.Seconds()
}

// InSample reports whether an ID is among a share, from 0 to 1, of all keys. A
// smaller share picks a subset of a larger one with the same seed.
func InSample(id uint64, share float64, seed uint64) bool {
	return float64(flat.Mix(id^flat.Mix(^seed))>>11) < share*(1<<53)
}
