package testenv

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// An Answer is a response whose body has been read.
type Answer struct {
	*http.Response
	Text string
	// Err is set if the body was cut short.
	Err error
}

// Send writes raw text on a new connection, which lasts until the test ends.
func Send(t testing.TB, addr, text string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	Check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.WriteString(conn, text)
	Check(t, err)
	return conn
}

// Request returns the text of a request without a body. Empty headers are left out.
func Request(method, uri string, headers ...string) string {
	text := fmt.Sprintf("%s %s HTTP/1.1\r\n", method, uri)
	if !strings.Contains(strings.Join(headers, "\n"), "Host:") {
		text += "Host: test\r\n"
	}
	for _, line := range headers {
		if line != "" {
			text += line + "\r\n"
		}
	}
	return text + "\r\n"
}

// Receive reads the response to a request, and closes the connection.
func Receive(t testing.TB, conn net.Conn, method string) Answer {
	t.Helper()
	defer conn.Close()
	response, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: method})
	Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return Answer{response, string(body), err}
}

// Ask sends exactly the given request, and returns the answer.
func Ask(t testing.TB, method, addr, uri string, headers ...string) Answer {
	t.Helper()
	return Receive(t, Send(t, addr, Request(method, uri, headers...)), method)
}

// IdlingOut starts a server that answers 200, except to the request at a position
// from 0. That gets the 408 with which a server closes an idle connection.
func IdlingOut(t testing.TB, position int64) (addr string) {
	var requests atomic.Int64
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1)-1 == position {
			w.Header().Set("Connection", "close")
			w.WriteHeader(http.StatusRequestTimeout)
		}
	}))
	t.Cleanup(s.Close)
	return s.Listener.Addr().String()
}
