package traces

import (
	"bytes"
	"errors"
	"math"
	"math/bits"
	"time"
)

// A stamp is a parsed time.
type stamp struct {
	seconds int64
	nanos   uint32
	dated   bool // written as a date, so its unit is not in doubt
}

var errNotTime = errors.New("is neither a number nor an ISO 8601 time such as 2024-01-31T09:00:00Z")

// dateLayouts leave out 01/02/2024, whose order of day and month is a guess.
// A time without a zone is taken as UTC.
var dateLayouts = []string{
	time.RFC3339, "02/Jan/2006:15:04:05 -0700", "2006-01-02 15:04:05", "2006-01-02T15:04:05",
	"2006-01-02 15:04:05Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05Z07",
	"2006-01-02T15:04:05Z07", "2006-01-02 15:04:05 -0700", "2006-01-02 15:04:05 UTC", "2006/01/02 15:04:05",
	"2006-01-02T15:04", "2006-01-02T15:04Z07:00", "2006-01-02 15:04", time.DateOnly,
	"20060102T150405Z0700", "02/Jan/2006:15:04:05",
}

func parseStamp(s []byte) (stamp, error) {
	whole, fraction, _ := bytes.Cut(s, []byte("."))
	if n, ok := parseDigits(whole); ok && n <= math.MaxInt64 {
		if nanos, ok := parseNanos(fraction); ok {
			return stamp{seconds: int64(n), nanos: nanos}, nil
		}
	}
	if len(s) >= len(time.DateOnly) && bytes.ContainsAny(s[1:], "-/T") {
		for _, layout := range dateLayouts {
			if t, err := time.Parse(layout, string(s)); err == nil {
				return stamp{seconds: t.Unix(), nanos: uint32(t.Nanosecond()), dated: true}, nil
			}
		}
	}
	d, err := parseDecimal(s)
	if errors.Is(err, errNotNumber) {
		err = errNotTime
	}
	if err != nil {
		return stamp{}, fieldError("time", s, err)
	}
	n, ok := parseDigits([]byte(d.whole))
	if !ok || n > math.MaxInt64 {
		return stamp{}, fieldError("time", s, errTooLarge)
	}
	nanos, _ := parseNanos([]byte(d.fraction))
	switch {
	case !d.negative:
		return stamp{seconds: int64(n), nanos: nanos}, nil
	case nanos == 0:
		return stamp{seconds: -int64(n)}, nil
	}
	return stamp{seconds: -int64(n) - 1, nanos: 1e9 - nanos}, nil
}

// parseNanos reads the digits after a decimal point, dropping all past nine.
func parseNanos(fraction []byte) (nanos uint32, ok bool) {
	scale := uint32(1e8)
	for _, c := range fraction {
		if !isDigit(c) {
			return 0, false
		}
		nanos += uint32(c-'0') * scale
		scale /= 10
	}
	return nanos, true
}

// scaled converts a stamp that counts units to one that counts seconds.
func (t stamp) scaled(unit time.Duration) (stamp, error) {
	if t.dated || unit == 0 || unit == time.Second {
		return t, nil
	}
	high, low := bits.Mul64(uint64(t.seconds), uint64(unit))
	low, carry := bits.Add64(low, uint64(float64(t.nanos)*float64(unit)/1e9), 0)
	if high += carry; t.seconds < 0 || high >= 1e9/2 {
		return t, errors.New("time is out of range for the time unit")
	}
	seconds, nanos := bits.Div64(high, low, 1e9)
	return stamp{seconds: int64(seconds), nanos: uint32(nanos)}, nil
}

// epochUnit tells the unit of a log's Unix time from its magnitude. The bounds
// are the year 5138 in one unit and 1973 in the next.
func (t stamp) epochUnit() time.Duration {
	switch {
	case t.seconds >= 1e17:
		return time.Nanosecond
	case t.seconds >= 1e14:
		return time.Microsecond
	case t.seconds >= 1e11:
		return time.Millisecond
	}
	return time.Second
}
