package wire

import (
	"bytes"
	"strconv"
)

// A RangeKind says how to answer a request's Range header.
type RangeKind int

const (
	// Whole means that the header is absent, or of a form that may be ignored.
	Whole RangeKind = iota
	// Partial calls for a 206 answer.
	Partial
	// Unsatisfiable calls for a 416 answer.
	Unsatisfiable
)

// ParseRange applies a Range header to a body of size bytes. Several ranges in
// one header are answered with the whole body, as RFC 9110 allows.
func ParseRange(header []byte, size int64) (kind RangeKind, offset, length int64) {
	const unit = "bytes="
	if len(header) < len(unit) || !bytes.EqualFold(header[:len(unit)], []byte(unit)) {
		return Whole, 0, size
	}
	from, to, dashed := bytes.Cut(bytes.TrimSpace(header[len(unit):]), []byte("-"))
	first, hasFirst := ParseCount(from)
	last, hasLast := ParseCount(to)
	switch {
	case !dashed || !hasFirst && len(from) > 0 || !hasLast && (len(to) > 0 || !hasFirst) || hasFirst && hasLast && last < first:
		return Whole, 0, size
	case !hasFirst:
		first, last = max(0, size-last), size-1
	case !hasLast || last >= size:
		last = size - 1
	}
	if first >= size {
		return Unsatisfiable, 0, 0
	}
	return Partial, first, last - first + 1
}

// ContentRange returns the Content-Range value for what ParseRange returned.
func ContentRange(kind RangeKind, offset, length, size int64) string {
	span := "*"
	if kind == Partial {
		span = strconv.FormatInt(offset, 10) + "-" + strconv.FormatInt(offset+length-1, 10)
	}
	return "bytes " + span + "/" + strconv.FormatInt(size, 10)
}

// ParseCount reads a string of digits. A huge number stops growing near 2^62.
func ParseCount(s []byte) (n int64, ok bool) {
	for _, c := range s {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = min(n, 1<<62/10)*10 + int64(c-'0')
	}
	return n, len(s) > 0
}

// NoneMatchHits reports whether an If-None-Match header names etag, by the weak
// comparison.
func NoneMatchHits(header, etag []byte) bool {
	weak := []byte("W/")
	etag = bytes.TrimPrefix(etag, weak)
	for len(header) > 0 {
		var tag []byte
		tag, header = NextItem(header, ',')
		if string(tag) == "*" || len(etag) > 0 && bytes.Equal(bytes.TrimPrefix(tag, weak), etag) {
			return true
		}
	}
	return false
}

// NextItem cuts a header's value at the first separator outside quotes, and
// trims the item.
func NextItem(list []byte, separator byte) (item, rest []byte) {
	quoted := false
	for i := 0; i < len(list); i++ {
		switch c := list[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == separator && !quoted:
			return bytes.TrimSpace(list[:i]), list[i+1:]
		}
	}
	return bytes.TrimSpace(list), nil
}

// Silent is a fasthttp logger that drops everything, since a library must not print.
type Silent struct{}

// Printf implements fasthttp.Logger, whose signature this is.
func (Silent) Printf(string, ...any) {}
