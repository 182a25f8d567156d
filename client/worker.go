package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/cachetwin/cachetwin/internal/wire"
	"github.com/cachetwin/cachetwin/origin"
)

// A failure is why a request failed: a kind to count it under, and the details.
type failure struct {
	kind string
	err  error
}

// A worker sends one request at a time over its one connection.
type worker struct {
	*replay
	conn    *wire.Conn // nil when closed
	unwatch func() bool
	freeAt  time.Duration // when the last request ended
	request []byte
	body    []byte
}

func (w *worker) connect(deadline time.Time) error {
	conn, err := w.endpoint.Dial(w.aborted, deadline)
	if err == nil {
		w.conn, w.unwatch = conn, context.AfterFunc(w.aborted, conn.Close)
	}
	return err
}

func (w *worker) disconnect() {
	if w.conn != nil {
		w.unwatch()
		w.conn.Close()
		w.conn = nil
	}
}

// do sends j at the time sent, and records how it ends.
func (w *worker) do(j *job, sent, connectionWait time.Duration) {
	m := measurement{Sample: Sample{Position: j.position, Due: j.due, Lag: sent - j.due}}
	m.counted = !w.Warmup.Covers(j.position, j.due.Seconds())
	m.connectionWait = connectionWait
	w.request, m.Path = w.template.appendRequest(w.request[:0], j)
	if m.counted {
		w.recorder.begin(j.due)
	}

	if f := w.exchange(j, sent, &m); f != nil {
		if timeout, ok := errors.AsType[net.Error](f.err); ok && timeout.Timeout() {
			f = &failure{"timeout", fmt.Errorf("not finished within %v", w.Timeout)}
		} else if w.aborted.Err() != nil {
			f = &failure{"interrupted", errors.New("not finished when the replay was stopped")}
		}
		m.Outcome, m.ErrorKind, m.err = Failed, f.kind, f.err
	}
	w.freeAt = w.now()
	m.Service = w.freeAt - sent
	w.recorder.add(&m)
	if w.conn != nil && !w.conn.Reusable() {
		w.disconnect()
	}
}

func (w *worker) exchange(j *job, sent time.Duration, m *measurement) *failure {
	deadline := w.start.Add(sent + w.Timeout)
	for {
		idle := w.conn != nil
		if !idle {
			if err := w.connect(deadline); err != nil {
				return &failure{"connect", err}
			}
		}
		w.conn.SetDeadline(deadline)
		if err := w.conn.Send(w.request); err == nil {
			m.FirstByte = w.now() - sent
			if err := w.conn.ReadHeader(false); err != nil {
				return responseFailure(err)
			} else if !idle || !w.conn.IdledOut() {
				break
			}
		} else if !idle || !errors.Is(err, wire.ErrClosed) || w.aborted.Err() != nil {
			return &failure{"closed", err}
		}
		w.disconnect()
		m.retried, m.FirstByte = true, 0
	}
	m.Status = w.conn.Header.StatusCode()
	m.Outcome = w.labeller.outcome(&w.conn.Header)
	return w.readBody(j.id, m)
}

func responseFailure(err error) *failure {
	if errors.Is(err, wire.ErrProtocol) {
		return &failure{"protocol", err}
	}
	return &failure{"truncated", err}
}

func (w *worker) readBody(id uint64, m *measurement) *failure {
	check, intact := w.Verify != nil && m.Status == http.StatusOK, true
	for {
		n, err := w.conn.Read(w.body)
		intact = intact && (!check || origin.Matches(w.body[:n], id, m.Bytes))
		if m.Bytes += int64(n); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return responseFailure(err)
		}
	}
	if m.Status >= http.StatusBadRequest || w.Verify != nil && !check {
		return &failure{"status_" + strconv.Itoa(m.Status), errors.New(http.StatusText(m.Status))}
	}
	if !check {
		return nil
	}
	switch size, known := w.Verify.Size(id); {
	case !known:
		return &failure{"not_in_map", errors.New("the map to verify against lacks this id")}
	case m.Bytes != size:
		return &failure{"wrong_length", fmt.Errorf("got %d bytes, but the map says %d", m.Bytes, size)}
	case !intact:
		return &failure{"wrong_content", errors.New("the body is not the one that the origin makes for this id")}
	}
	return nil
}
