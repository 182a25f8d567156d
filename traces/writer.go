package traces

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strconv"
)

// WriteFormats lists the names of the formats that can be written.
func WriteFormats() []string {
	return []string{formatWebcachesim, formatClient, formatOrigin, formatOracle, formatCSV}
}

// A Writer writes a trace. Only CSV keeps fractions of a second, and keys as
// text where a batch has details.
type Writer struct {
	w      *bufio.Writer
	format string
	sizes  map[uint64]int64 // origin: the size last written for each ID
	spool  *oracleSpool
	key    []byte
}

// NewWriter returns a writer of one of [WriteFormats]. The caller must close it.
func NewWriter(w io.Writer, format string) (*Writer, error) {
	format, err := formatNamed(format, WriteFormats())
	if err != nil {
		return nil, err
	}
	t := &Writer{w: bufio.NewWriterSize(w, 1<<18), format: format}
	switch format {
	case formatOrigin:
		t.sizes = map[uint64]int64{}
	case formatCSV:
		_, err = t.w.WriteString("time,id,size\n")
	case formatOracle:
		t.spool, err = newOracleSpool()
	}
	return t, err
}

// Write adds a batch.
func (t *Writer) Write(b *Batch) error {
	if t.spool != nil {
		return t.spool.add(b.Requests)
	}
	for i := range b.Requests {
		r, line := &b.Requests[i], t.w.AvailableBuffer()
		// IDs are written signed, as the C++ tools read them.
		switch id := int64(r.ID); t.format {
		case formatWebcachesim:
			line = appendInts(line, r.Time, id, r.Size)
		case formatClient:
			line = appendInts(line, r.Time, id)
		case formatOrigin:
			if size, ok := t.sizes[r.ID]; ok && size == r.Size {
				continue
			}
			t.sizes[r.ID] = r.Size
			line = appendInts(line, id, r.Size)
		case formatCSV:
			var d Detail
			if len(b.Details) > 0 {
				d = b.Details[i]
			}
			line = append(appendTime(line, r), ',')
			line = appendInts(append(t.appendKey(line, r.ID, d), ','), r.Size)
		}
		if _, err := t.w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// Close finishes the trace. It does not close the underlying writer.
func (t *Writer) Close() error {
	if spool := t.spool; spool != nil {
		t.spool = nil
		if err := spool.finish(t.w); err != nil {
			return err
		}
	}
	return t.w.Flush()
}

func appendInts(line []byte, values ...int64) []byte {
	for _, v := range values {
		line = append(strconv.AppendInt(line, v, 10), ' ')
	}
	line[len(line)-1] = '\n'
	return line
}

func appendTime(line []byte, r *Request) []byte {
	seconds, nanos := r.Time, r.Nanos
	if nanos == 0 {
		return strconv.AppendInt(line, seconds, 10)
	}
	if seconds < 0 {
		line, seconds, nanos = append(line, '-'), -seconds-1, 1e9-nanos
	}
	return bytes.TrimRight(fmt.Appendf(line, "%d.%09d", seconds, nanos), "0")
}

// appendKey writes the key as text where that reads back as the same ID.
func (t *Writer) appendKey(line []byte, id uint64, d Detail) []byte {
	key := d.Key
	if KeyID(key) != id {
		t.key = append(append(t.key[:0], d.Host...), key...)
		key = t.key
	}
	_, number := parseInteger(key)
	if back, _, err := parseKey(key); number || err != nil || back != id ||
		bytes.ContainsAny(key, "\r\n\x00") || len(bytes.TrimSpace(key)) != len(key) {
		return strconv.AppendInt(line, int64(id), 10)
	}
	// Quotes also stop a spreadsheet that splits at semicolons from starting a cell.
	line = append(line, '"')
	if needsGuard(key) {
		line = append(line, '\'')
	}
	for _, c := range key {
		if line = append(line, c); c == '"' {
			line = append(line, c)
		}
	}
	return append(line, '"')
}
