package server

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/valyala/fasthttp"
)

// writeStep is how much a client must take within its timeout.
const writeStep = 1 << 20

// A stream sends a body that is large, or is still arriving. An error makes
// fasthttp close the connection, so a cut body never looks complete.
type stream struct {
	client  net.Conn
	timeout time.Duration

	// The body comes from the first of these that is not nil.
	origin *originConn
	fill   *fill
	body   []byte

	offset, length int64 // the length is -1 if unknown

	// refetch is set for a follower of another's unsized fill, which may outgrow
	// its buffer and leave the follower to get the rest by itself.
	refetch func() (*originConn, error)
}

// send takes a copy of s, which keeps the common case off the heap.
func (s stream) send(c *fasthttp.RequestCtx) {
	if s.length < 0 && !c.Request.Header.IsHTTP11() {
		s.sendUntilClose(c)
		return
	}
	c.Response.ImmediateHeaderFlush = true
	c.SetBodyStream(&s, int(s.length))
}

// sendUntilClose serves a client that knows no chunks. A reset is the only way to
// tell it that the body is incomplete.
func (s *stream) sendUntilClose(c *fasthttp.RequestCtx) {
	h := &c.Response.Header
	h.Del("Content-Length")
	h.SetConnectionClose()
	head := append([]byte(nil), h.Header()...)
	c.HijackSetNoResponse(true)
	c.Hijack(func(net.Conn) {
		defer s.release()
		_, err := s.write(s.client, head)
		if err == nil {
			_, err = s.WriteTo(s.client)
		}
		if tcp, ok := s.client.(*net.TCPConn); ok && err != nil {
			_ = tcp.SetLinger(0) // the connection is lost either way
		}
	})
}

// SupportsBodyWriteTo has fasthttp call WriteTo for chunked bodies too.
func (s *stream) SupportsBodyWriteTo() bool { return true }

// Read makes s a stream; fasthttp calls WriteTo instead.
func (s *stream) Read([]byte) (int, error) { return 0, io.ErrNoProgress }

func (s *stream) WriteTo(w io.Writer) (sent int64, err error) {
	if s.length >= 0 {
		// fasthttp's writer would hold back a part until its buffer was full.
		w = s.client
	}
	if s.origin == nil && s.fill == nil {
		return s.write(w, s.body[s.offset:][:s.length])
	}
	for s.origin == nil && sent != s.length {
		data, err := s.fill.from(s.offset + sent)
		if errors.Is(err, errHandedOver) {
			if err := s.takeOver(); err != nil {
				return sent, err
			}
			break
		} else if err != nil {
			return sent, endOfBody(err)
		}
		if s.length >= 0 {
			data = data[:min(int64(len(data)), s.length-sent)]
		}
		n, err := s.write(w, data)
		if sent += n; err != nil {
			return sent, err
		}
	}
	if s.origin == nil {
		return sent, nil
	}
	s.fill = nil // lets go of what was buffered
	n, err := s.relay(w)
	return sent + n, err
}

// takeOver gets the connection on which the rest of the fill's body comes.
func (s *stream) takeOver() (err error) {
	if s.refetch == nil {
		s.origin = s.fill.takeRest()
		return nil
	}
	if s.origin, err = s.refetch(); err != nil {
		return err
	}
	return s.fill.skipKnown(s.origin)
}

func endOfBody(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

var relayBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

func (s *stream) relay(w io.Writer) (sent int64, err error) {
	buf := relayBuffers.Get().(*[64 << 10]byte)
	defer relayBuffers.Put(buf)
	for {
		got, readErr := s.origin.Read(buf[:])
		if readErr != nil {
			// Free the connection first: the client's next request may need it.
			s.release()
		}
		n, err := s.write(w, buf[:got])
		if sent += n; err != nil {
			return sent, err
		} else if readErr != nil {
			return sent, endOfBody(readErr)
		}
	}
}

func (s *stream) write(w io.Writer, data []byte) (sent int64, err error) {
	for len(data) > 0 && err == nil {
		var n int
		if err = s.client.SetWriteDeadline(time.Now().Add(s.timeout)); err == nil {
			n, err = w.Write(data[:min(len(data), writeStep)])
		}
		data, sent = data[n:], sent+int64(n)
	}
	return sent, err
}

func (s *stream) release() {
	if s.origin == nil && s.fill != nil && s.refetch == nil {
		s.origin = s.fill.takeRest()
	}
	if s.origin != nil {
		s.origin.release()
	}
	s.origin, s.fill = nil, nil
}

// Close is called by fasthttp once the response has ended, well or not.
func (s *stream) Close() error {
	s.release()
	return nil
}
