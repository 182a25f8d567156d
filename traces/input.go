package traces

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
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// sampleSize is how much of a file's start is looked at to tell its format.
const sampleSize = 64 << 10

var byteOrderMark = []byte("\ufeff")

// peek returns the first n bytes, or fewer if the input is shorter.
func peek(r *bufio.Reader, n int) ([]byte, error) {
	head, err := r.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// decompress undoes whatever compression r's first bytes announce. The caller
// must call release.
func decompress(r io.Reader) (plain *bufio.Reader, release func(), err error) {
	raw := bufio.NewReaderSize(r, sampleSize)
	head, err := peek(raw, 10)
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
	return bufio.NewReaderSize(&unpacker{r: r, kind: kind}, sampleSize), release, nil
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

// decodeText returns r as UTF-8, or as the bytes it has, with "\n" line ends.
// head is the start of r.
func decodeText(r io.Reader, head []byte) io.Reader {
	if order, ok := utf16Order(head); ok {
		r = transform.NewReader(r, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	}
	return &newlineReader{r: r}
}

// utf16Order recognises UTF-16 by its mark, or by a zero in every second byte.
func utf16Order(head []byte) (unicode.Endianness, bool) {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	most, few := len(head)*2/5, len(head)/50
	if bytes.HasPrefix(head, []byte("\xff\xfe")) || zeros[1] > most && zeros[0] <= few {
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, bytes.HasPrefix(head, []byte("\xfe\xff")) || zeros[0] > most && zeros[1] <= few
}

// A newlineReader turns "\r\n" and "\r" into "\n".
type newlineReader struct {
	r       io.Reader
	afterCR bool
}

func (l *newlineReader) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, c := range p[:n] {
		secondHalf := l.afterCR && c == '\n'
		if l.afterCR = c == '\r'; l.afterCR {
			c = '\n'
		}
		if !secondHalf {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
