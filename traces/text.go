package traces

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// maxLine is the longest line that is read, in bytes.
const maxLine = 1 << 20

// A lineError is a fault in one line of a file.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }
func (e *lineError) Unwrap() error { return e.err }

var errLongLine = errors.New("the line is longer than the limit of 1 MiB")

// A lineBuffer hands out whole lines, a buffer at a time.
type lineBuffer struct {
	r       io.Reader
	buf     []byte
	lines   []byte // unread whole lines in buf, each ending in "\n"
	partial []byte // the start of the line that follows them
	number  int    // of the line last taken
	eof     bool
}

// fill replaces the exhausted lines, or returns io.EOF.
func (l *lineBuffer) fill() error {
	if l.buf == nil {
		l.buf = make([]byte, 128<<10)
	}
	n := copy(l.buf, l.partial)
	for {
		for n < len(l.buf) && !l.eof {
			got, err := l.r.Read(l.buf[n:])
			n += got
			if l.eof = errors.Is(err, io.EOF); err != nil && !l.eof {
				return err
			}
		}
		if l.eof && n > 0 && l.buf[n-1] != '\n' && n <= maxLine {
			l.buf = append(l.buf[:n], '\n')
			n++
		}
		end := bytes.LastIndexByte(l.buf[:n], '\n') + 1
		l.lines, l.partial = l.buf[:end], l.buf[end:n]
		switch {
		case end > 0:
			return nil
		case n == 0:
			return io.EOF
		case n > maxLine:
			return &lineError{l.number + 1, errLongLine}
		}
		l.buf = append(l.buf, make([]byte, maxLine+1-len(l.buf))...)
	}
}

// next takes one line. There must be one.
func (l *lineBuffer) next() []byte {
	end := bytes.IndexByte(l.lines, '\n')
	line := l.lines[:end]
	l.lines = l.lines[end+1:]
	l.number++
	return cleanLine(line)
}

// cleanLine drops a byte-order mark, which joined files have on any line, and
// returns nothing for a blank line. DOS ends a file with Ctrl-Z.
func cleanLine(line []byte) []byte {
	if len(line) > 0 && line[0] > ' ' && line[0] < 0x80 {
		return line
	}
	line = bytes.TrimPrefix(line, byteOrderMark)
	if rest := bytes.Trim(line, " \t\f\x1a\u00a0"); len(rest) == 0 || rest[0] == '#' {
		return rest
	}
	return line
}

// sheetError matches #N/A, #DIV/0! and the like at the start of a row.
var sheetError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?])([,;\t]|$)`)

// isComment takes a line that is not blank.
func isComment(line []byte) bool { return line[0] == '#' && !sheetError.Match(line) }

// A textDecoder reads any text format.
type textDecoder struct {
	lineBuffer
	interpreter
	rec      record
	firstBad error // the first malformed line that was skipped
}

func (t *textDecoder) decode(b *Batch) error {
	// The fast path is given up for the batch if its lines are plainly not plain.
	const mostMisses = 64
	for misses := 0; len(b.Requests) < batchSize; {
		if len(t.lines) == 0 {
			if err := t.fill(); err != nil {
				return err
			}
		}
		if t.dialect.plain != nil && misses < mostMisses && t.number >= t.dialect.skipLines {
			before := len(b.Requests)
			t.lines = t.dialect.plain.parse(t.lines, b, t.Details)
			t.number += len(b.Requests) - before
			if misses++; len(b.Requests) > before {
				misses = 0
				continue
			}
		}
		if err := t.decodeLine(t.next(), b); err != nil {
			return err
		}
	}
	return nil
}

func (t *textDecoder) decodeLine(line []byte, b *Batch) error {
	if len(line) == 0 || isComment(line) && !t.dialect.comments || t.number <= t.dialect.skipLines {
		return nil
	}
	t.rec = record{}
	err := t.dialect.split(line, &t.rec)
	if t.dialect.spans && errors.Is(err, errOpenQuote) {
		var spanned bool
		if spanned, err = t.splitSpanning(line); err != nil {
			return err
		} else if !spanned {
			err = errOpenQuote
		}
	}
	if err != nil {
		return t.leaveOut(err)
	}
	b.Requests = append(b.Requests, Request{})
	last := len(b.Requests) - 1
	if err := t.interpret(&t.rec, &b.Requests[last]); err != nil {
		b.Requests = b.Requests[:last]
		return t.leaveOut(err)
	}
	if t.Details {
		b.addDetail(&t.detail)
	}
	return nil
}

// splitSpanning takes further lines until the row's quotes close, as spreadsheets
// write a note of several lines. If they never do, or within a cell that is used,
// the quote was a stray one, and those lines are put back.
func (t *textDecoder) splitSpanning(line []byte) (spanned bool, err error) {
	const mostLines = 100
	row, number := append(bytes.Clone(line), '\n'), t.number
	for err = errOpenQuote; errors.Is(err, errOpenQuote) && t.number < number+mostLines && len(row) <= maxLine; {
		if len(t.lines) == 0 {
			if err := t.fill(); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return false, err
			}
		}
		row = append(append(row, t.next()...), '\n')
		err = t.dialect.split(row[:len(row)-1], &t.rec)
	}
	if err == nil && !slices.ContainsFunc(t.rec[:], func(cell []byte) bool { return bytes.IndexByte(cell, '\n') >= 0 }) {
		return true, nil
	}
	t.lines, t.number = append(row[len(line)+1:], t.lines...), number
	return false, nil
}

// leaveOut counts a line that gave no request, or returns the error that ends
// the run.
func (t *textDecoder) leaveOut(cause error) error {
	if errors.Is(cause, errNoRequest) {
		return nil
	}
	reason, wellFormed := errors.AsType[skip](cause)
	if !wellFormed {
		err := &lineError{t.number, cause}
		if !t.dialect.log && !t.SkipBad {
			return err
		}
		if reason = skipMalformed; t.firstBad == nil {
			t.firstBad = err
		}
	}
	t.skipped[string(reason)]++
	return nil
}
