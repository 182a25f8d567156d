// Package unpack reads data that may be compressed with gzip, zstd, xz or bzip2.
package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

const bufferSize = 64 << 10

// Peek returns the first n bytes, or fewer if the input is shorter.
func Peek(r *bufio.Reader, n int) ([]byte, error) {
	head, err := r.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// Open undoes whatever compression r's first bytes announce. The caller
// must call release.
func Open(r io.Reader) (plain *bufio.Reader, release func(), err error) {
	raw := bufio.NewReaderSize(r, bufferSize)
	head, err := Peek(raw, 10)
	release = func() {}
	var kind string
	switch {
	case err != nil:
		return nil, release, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b\x08")):
		kind = "gzip"
		r, err = gzip.NewReader(raw)
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		kind = "zstd"
		var d *zstd.Decoder
		const longestWindow = 1 << 31 // what zstd --long=31 writes
		if d, err = zstd.NewReader(raw, zstd.WithDecoderMaxWindow(longestWindow)); err == nil {
			r, release = d, d.Close
		}
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		kind = "xz"
		r, err = xz.NewReader(&xzEnding{r: raw})
	case bytes.HasPrefix(head, []byte("BZh")) && len(head) > 4 && (head[4] == 0x31 || head[4] == 0x17):
		kind, r = "bzip2", bzip2.NewReader(raw)
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return nil, release, errors.New("this is a zip archive or a spreadsheet; unpack it, or save it as CSV")
	default:
		return raw, release, nil
	}
	if err != nil {
		return nil, release, damaged(kind, err)
	}
	return bufio.NewReaderSize(&unpacker{r: r, kind: kind}, bufferSize), release, nil
}

// An unpacker names the compression in errors, and repeats an error, since a
// bufio.Reader reports each only once.
type unpacker struct {
	r    io.Reader
	kind string
	err  error
}

func (u *unpacker) Read(p []byte) (n int, err error) {
	if u.err == nil {
		if n, u.err = u.r.Read(p); u.err != nil && !errors.Is(u.err, io.EOF) {
			u.err = damaged(u.kind, u.err)
		}
	}
	return n, u.err
}

// An xzEnding refuses a stream that lacks its footer. The xz package takes one
// that is cut between two blocks for complete.
type xzEnding struct {
	r    io.Reader
	last [2]byte // before any padding
}

func (x *xzEnding) Read(p []byte) (int, error) {
	n, err := x.r.Read(p)
	got := bytes.TrimRight(p[:n], "\x00")
	for _, c := range got[max(0, len(got)-2):] {
		x.last = [2]byte{x.last[1], c}
	}
	if errors.Is(err, io.EOF) && string(x.last[:]) != "YZ" {
		err = errors.New("no footer")
	}
	return n, err
}

// damaged keeps only the text of err, so that it never passes for io.EOF.
func damaged(kind string, err error) error {
	return fmt.Errorf("the %s data is cut off or damaged (%s)", kind, err.Error())
}
