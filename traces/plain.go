package traces

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A plainLayout is the fast path, for lines that start with up to three
// unadorned integers and one byte between each. Any other line is left to the
// general path, which gives the same result for these.
type plainLayout struct {
	separator byte
	count     int // of leading integers
	// The positions of the fields among them. One that is absent points past them.
	time, id, size int
	// extra is the number of further cells, or -1 if any number may follow.
	extra int
}

// newPlainLayout returns nil if the table's lines cannot be plain.
func newPlainLayout(t *table) *plainLayout {
	used := columns{fieldTime: t.columns[fieldTime], fieldKey: t.columns[fieldKey], fieldSize: t.columns[fieldSize]}
	if used != t.columns || used.last() > 3 {
		return nil
	}
	p := &plainLayout{separator: t.separator, count: used.last(), extra: t.width - used.last()}
	if t.ragged {
		p.extra = -1
	}
	p.time, p.id, p.size = (used[fieldTime]+3)%4, (used[fieldKey]+3)%4, (used[fieldSize]+3)%4
	return p
}

// parse appends leading plain lines to b until it is full, and returns the rest.
func (p *plainLayout) parse(lines []byte, b *Batch, details bool) []byte {
	// A number is read eight bytes at a time, so the last lines are left over.
	const margin = 3*24 + 8
	n := len(b.Requests)
	out := slices.Grow(b.Requests, batchSize-n)[:batchSize]
	values := [4]uint64{3: 1}
	at := 0
next:
	for n < batchSize && at+margin <= len(lines) {
		end := at
		for i := range p.count {
			negative := lines[end] == '-' && i == p.id && !details
			if negative {
				end++
			}
			value, digits := leadingDigits(binary.LittleEndian.Uint64(lines[end:]))
			if digits == 8 {
				value, digits = longNumber(lines[end:], value)
			}
			if end += digits; digits == 0 || i+1 < p.count && lines[end] != p.separator || negative && value > 1<<63 {
				break next
			}
			if negative {
				value = -value
			}
			values[i&3] = value
			end++
		}
		if lines[end-1] != '\n' || p.extra > 0 {
			if end = p.skipExtra(lines, end-1); end < 0 {
				break
			}
		}
		r := Request{Time: int64(values[p.time&3]), ID: values[p.id&3], Size: int64(values[p.size&3])}
		if r.Time < 0 || uint64(r.Size) > MaxSize {
			break
		}
		out[n], at = r, end
		n++
	}
	if details {
		b.Details = append(b.Details, make([]Detail, n-len(b.Requests))...)
	}
	b.Requests = out[:n]
	return lines[at:]
}

// skipExtra returns where the next line starts, or -1 if the cells from the
// separator at lines[at] need a closer look.
func (p *plainLayout) skipExtra(lines []byte, at int) int {
	if lines[at] != p.separator {
		return -1
	}
	cells := 0
	for ; lines[at] != '\n'; at++ {
		if lines[at] == '"' {
			return -1
		}
		if lines[at] == p.separator {
			cells++
		}
	}
	if p.extra >= 0 && (cells != p.extra || p.separator == ' ') {
		return -1
	}
	return at + 1
}

// leadingDigits returns the value and the number of the digits with which the
// eight little-endian bytes of word start.
func leadingDigits(word uint64) (value uint64, digits int) {
	const ones = 0x0101010101010101
	word ^= '0' * ones
	// A byte is a digit if it is now at most 9. A carry only spoils later bytes.
	digits = bits.TrailingZeros64(((word+0x76*ones)|word)&(0x80*ones)) / 8
	word <<= uint(64 - 8*digits)
	word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
	word = (word*100 + word>>16) & 0x0000ffff0000ffff
	return (word*10000 + word>>32) & 0xffffffff, digits
}

var powersOfTen = [...]uint64{1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// longNumber finishes a number whose first eight digits are worth high. It
// returns no digits if the number does not fit 64 bits.
func longNumber(s []byte, high uint64) (value uint64, digits int) {
	low, digits := leadingDigits(binary.LittleEndian.Uint64(s[8:]))
	if digits < 8 {
		return high*powersOfTen[digits] + low, 8 + digits
	}
	const longest = 20
	for digits = 16; digits < longest && isDigit(s[digits]); {
		digits++
	}
	if value, ok := parseDigits(s[:digits]); ok {
		return value, digits
	}
	return 0, 0
}
