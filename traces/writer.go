package traces

import (
	"bufio"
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
	// CSV has a column of hosts if the first batch has one that is no part of a URL.
	begun, hosts bool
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
	t.begin(b)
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
			line = t.appendRow(line, r, d)
		}
		if _, err := t.w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// Close finishes the trace. It does not close the underlying writer.
func (t *Writer) Close() error {
	t.begin(&Batch{})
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
