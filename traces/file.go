package traces

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/cachetwin/cachetwin/internal/unpack"
)

// A File describes one file of a trace.
type File struct {
	Path string
	// Format is one of [Formats].
	Format string
	// Note says what was assumed about the file, if anything.
	Note string
	// Log is set for access logs.
	Log bool
	// Timed and Sized say whether the file has times and sizes.
	Timed, Sized bool
}

// A decoder adds about batchSize requests to an empty batch. With io.EOF it may
// have added the last few.
type decoder interface{ decode(*Batch) error }

// An openFile is a source that reads one file.
type openFile struct {
	File
	settings *settings
	decoder  decoder // nil once the file has ended
	closers  []func()
	position int64
}

// A countingReader adds the bytes that it reads to n.
type countingReader struct {
	r io.Reader
	n *atomic.Int64
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n.Add(int64(n))
	return n, err
}

// open tells the file's format. An empty file is no error here: it has no format.
func open(path string, s *settings, consumed *atomic.Int64) (*openFile, error) {
	f := &openFile{File: File{Path: path}, settings: s}
	var r io.Reader = os.Stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		r, f.closers = file, append(f.closers, func() { _ = file.Close() })
	} else if f.Path = "standard input"; s.Stdin != nil {
		r = s.Stdin
	}
	if err := f.start(countingReader{r, consumed}); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, ErrEmpty) {
		f.close()
		return nil, f.locate(err)
	}
	return f, nil
}

func (f *openFile) start(r io.Reader) error {
	plain, release, err := unpack.Open(r)
	f.closers = append(f.closers, release)
	if err != nil {
		return err
	}
	head, err := unpack.Peek(plain, 64*oracleRecord)
	if err != nil {
		return err
	}
	s := f.settings
	if s.Format == formatOracle || s.Format == "" && isOracle(head) {
		if len(s.Hosts) > 0 {
			return errors.New("an oracleGeneral trace names no hosts to filter by")
		}
		f.Format, f.Timed, f.Sized = formatOracle, true, true
		f.decoder = &oracleDecoder{settings: s, r: plain}
		return checkFields(&dialect{format: formatOracle, timed: true, sized: true}, s)
	}
	t := &textDecoder{lineBuffer: lineBuffer{r: decodeText(plain, head)}, interpreter: interpreter{settings: s}}
	sample, err := takeSample(&t.lineBuffer)
	if err != nil {
		return err
	}
	d, err := detect(sample, s)
	if err != nil {
		return err
	}
	t.dialect, f.decoder = d, t
	f.Format, f.Note, f.Log, f.Timed, f.Sized = d.format, d.note, d.log, d.timed, d.sized
	return checkFields(d, s)
}

func (f *openFile) Read(b *Batch) error {
	for b.reset(); len(b.Requests) == 0; {
		if f.decoder == nil {
			return io.EOF
		}
		if err := f.decoder.decode(b); errors.Is(err, io.EOF) {
			f.finish()
		} else if err != nil {
			return f.locate(err)
		}
		for i := 0; !f.Timed && i < len(b.Requests); i++ {
			b.Requests[i].Time = f.position
			f.position++
		}
		if f.settings.from != nil || f.settings.to != nil {
			b.filter(f.settings.inWindow)
		}
	}
	return nil
}

func (f *openFile) finish() {
	if t, ok := f.decoder.(*textDecoder); ok && t.firstBad != nil && f.settings.firstBad == nil {
		f.settings.firstBad = f.locate(t.firstBad)
	}
	f.close()
}

func (f *openFile) close() {
	for _, release := range f.closers {
		release()
	}
	f.decoder, f.closers = nil, nil
}

// locate puts the file's name, and the line if there is one, before err.
func (f *openFile) locate(err error) error {
	return fmt.Errorf("%s: %w", f.Path, err)
}
