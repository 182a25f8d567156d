package server

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cachetwin/cachetwin/internal/testenv"
)

// A gate holds handlers back until it is opened, at the latest as the test ends.
type gate struct {
	passed chan struct{}
	open   func()
}

func newGate(t *testing.T) gate {
	g := gate{passed: make(chan struct{})}
	g.open = sync.OnceFunc(func() { close(g.passed) })
	context.AfterFunc(t.Context(), g.open)
	return g
}

// inHalves sends a body in two halves, and calls between in the middle.
func inHalves(header, body string, sized bool, between func()) http.HandlerFunc {
	if sized {
		header += "|Content-Length: " + strconv.Itoa(len(body))
	}
	return func(w http.ResponseWriter, request *http.Request) {
		answering(header, body[:len(body)/2])(w, request)
		_ = http.NewResponseController(w).Flush()
		between()
		fmt.Fprint(w, body[len(body)/2:])
	}
}

// A flow is one way for a body to come through the proxy.
type flow struct {
	header   string
	sized    bool
	capacity int64
	stored   bool
}

var flows = []flow{
	{cacheable, true, 1000, true}, {cacheable, false, 1000, true},
	{cacheable, true, 3, false}, {cacheable, false, 3, false},
	{"Cache-Control: no-store", true, 1000, false}, {"Cache-Control: no-store", false, 1000, false},
}

func TestAMissStreamsWhileItFills(t *testing.T) {
	for _, f := range flows {
		g := newGate(t)
		r := newRig(t, Config{Capacity: f.capacity}, inHalves(f.header, "0123456789", f.sized, func() { <-g.passed }))
		response, err := http.ReadResponse(bufio.NewReader(testenv.Send(t, r.addr, testenv.Request("GET", "/a"))), nil)
		testenv.Check(t, err)
		half := make([]byte, 5)
		_, err = io.ReadFull(response.Body, half)
		testenv.Check(t, err)
		g.open()
		rest, err := io.ReadAll(response.Body)
		testenv.Check(t, errors.Join(err, response.Body.Close()))
		if again := r.get("/a"); string(half)+string(rest) != "0123456789" || again.Text != "0123456789" || (r.fetches() == 1) != f.stored {
			t.Errorf("%+v: got %q%q and %q in %d fetches", f, half, rest, again.Text, r.fetches())
		}
	}
}

func TestACutBodyIsNeverCompleteNorStored(t *testing.T) {
	for _, f := range flows {
		r := newRig(t, Config{Capacity: f.capacity}, inHalves(f.header, "0123456789", f.sized, func() { panic(http.ErrAbortHandler) }))
		for _, request := range []string{testenv.Request("GET", "/a"), "GET /a HTTP/1.0\r\nHost: test\r\n\r\n"} {
			response, err := http.ReadResponse(bufio.NewReader(testenv.Send(t, r.addr, request)), nil)
			if err == nil {
				_, err = io.ReadAll(response.Body)
				_ = response.Body.Close()
			}
			if err == nil {
				t.Errorf("%+v: %q got a complete answer", f, request)
			}
		}
		if r.fetches() != 2 || r.Stats().Objects != 0 {
			t.Errorf("%+v: %d fetches, %+v", f, r.fetches(), r.Stats())
		}
	}
}

func TestAnOldClientGetsNoChunks(t *testing.T) {
	r := newRig(t, Config{}, inHalves("", "0123456789", false, func() {}))
	raw, err := io.ReadAll(testenv.Send(t, r.addr, "GET /a HTTP/1.0\r\n\r\n"))
	if text := string(raw); err != nil || !strings.HasSuffix(text, "\r\n\r\n0123456789") || strings.Contains(text, "Content-Length") {
		t.Errorf("got %q, %v", text, err)
	}
}

func TestConcurrentMissesShareOneFetch(t *testing.T) {
	for _, c := range []struct {
		flow
		policy        string
		fetches, hits int64
	}{
		{flows[0], "LRU", 1, 9}, {flows[1], "LRU", 1, 9},
		// The third request is the one that Filter admits.
		{flows[0], "Filter", 1, 7},
		{flows[2], "LRU", 10, 0}, {flows[4], "LRU", 10, 0},
	} {
		g, all := newGate(t), newGate(t)
		var r *rig
		r = newRig(t, Config{Capacity: c.capacity, Policy: named(c.policy)}, func(w http.ResponseWriter, request *http.Request) {
			// What cannot be shared is fetched side by side, or this would never pass.
			if n := r.fetches(); n == 1 {
				<-g.passed
			} else if n < 10 {
				<-all.passed
			} else {
				all.open()
			}
			inHalves(c.header, "0123456789", c.sized, func() {})(w, request)
		})
		var conns []net.Conn
		for range 10 {
			conns = append(conns, testenv.Send(t, r.addr, testenv.Request("GET", "/a")))
		}
		testenv.Eventually(t, "nine waiters", func() bool { return r.waiters() == 9 })
		g.open()
		var hits int64
		for _, conn := range conns {
			got := testenv.Receive(t, conn, "GET")
			if got.Text != "0123456789" || got.Err != nil {
				t.Errorf("%+v: got %q, %v", c, got.Text, got.Err)
			} else if got.Header.Get("X-Cache") == "HIT" && strings.HasSuffix(got.Header.Get("Cache-Status"), "; collapsed") {
				hits++
			}
		}
		if s := r.Stats(); s.OriginRequests != c.fetches || hits != c.hits || s.Hits != c.hits || s.DelayedHits != c.hits {
			t.Errorf("%+v: %d hits, %+v", c, hits, s)
		}
	}
}

func TestFollowersStreamAChunkedBodyWhileItArrives(t *testing.T) {
	for _, c := range []struct {
		capacity      int64
		again         string // the body of any later fetch
		fetches, hits int64
	}{{1000, "", 1, 2}, {7, "0123456789", 3, 0}, {7, "9876543210", 3, 0}} {
		g := newGate(t)
		var r *rig
		r = newRig(t, Config{Capacity: c.capacity}, func(w http.ResponseWriter, request *http.Request) {
			if r.fetches() > 1 {
				answering(cacheable, c.again)(w, request)
				return
			}
			inHalves(cacheable, "0123456789", false, func() { <-g.passed })(w, request)
			// The end must not come with the second half, which outgrows the small cache.
			_ = http.NewResponseController(w).Flush()
			for c.fetches > 1 && r.Stats().Passes == 0 && request.Context().Err() == nil {
				time.Sleep(time.Millisecond)
			}
		})
		var bodies []io.Reader
		for range 3 {
			response, err := http.ReadResponse(bufio.NewReader(testenv.Send(t, r.addr, testenv.Request("GET", "/a"))), nil)
			testenv.Check(t, err)
			defer response.Body.Close()
			_, err = io.ReadFull(response.Body, make([]byte, 5))
			testenv.Check(t, err)
			bodies = append(bodies, response.Body)
		}
		g.open()
		for i, body := range bodies {
			rest, err := io.ReadAll(body)
			if cut := i > 0 && c.again == "9876543210"; (err != nil) != cut || !cut && string(rest) != "56789" {
				t.Errorf("%+v: client %d went on with %q, %v", c, i, rest, err)
			}
		}
		if s := r.Stats(); s.OriginRequests != c.fetches || s.DelayedHits != c.hits || s.Hits+s.Misses+s.Passes != 3 {
			t.Errorf("%+v: %+v", c, s)
		}
	}
}

func TestEveryLineOfContentEncodingIsKept(t *testing.T) {
	r := newRig(t, Config{}, answering(cacheable+"|Content-Encoding: gzip|Content-Encoding: br", "Content-Encoding: no\r\n"))
	for range 2 {
		if got := r.get("/a").Header.Values("Content-Encoding"); strings.Join(got, ", ") != "gzip, br" {
			t.Errorf("got %q", got)
		}
	}
}

func TestAWaiterNeverGetsAnotherVariantOrAPrivateAnswer(t *testing.T) {
	for _, header := range []string{cacheable + "|Vary: X-User", cacheable + ", private", cacheable + "|Set-Cookie: s=1"} {
		g := newGate(t)
		r := newRig(t, Config{}, func(w http.ResponseWriter, request *http.Request) {
			<-g.passed
			answering(header, request.Header.Get("X-User"))(w, request)
		})
		conns := map[string]net.Conn{}
		for _, user := range []string{"a", "b", "c"} {
			conns[user] = testenv.Send(t, r.addr, testenv.Request("GET", "/me", "X-User: "+user))
		}
		testenv.Eventually(t, "two waiters", func() bool { return r.waiters() == 2 })
		g.open()
		for user, conn := range conns {
			if got := testenv.Receive(t, conn, "GET"); got.Text != user {
				t.Errorf("%s: %s got the answer for %s", header, user, got.Text)
			}
		}
	}
}

func TestAStalledOrVanishedClientHoldsUpNobody(t *testing.T) {
	body := strings.Repeat("x", 24<<20) // more than the sockets buffer
	for _, vanish := range []bool{false, true} {
		g := newGate(t)
		r := newRig(t, Config{Capacity: 64 << 20, ClientTimeout: time.Hour}, inHalves(cacheable, body, true, func() { <-g.passed }))
		first := testenv.Send(t, r.addr, testenv.Request("GET", "/a"))
		testenv.Eventually(t, "the fill to start", func() bool { return r.Stats().Objects == 1 })
		if vanish {
			testenv.Check(t, first.Close())
		}
		g.open()
		if got := r.get("/a"); got.Text != body || r.fetches() != 1 {
			t.Errorf("got %d bytes in %d fetches", len(got.Text), r.fetches())
		}
	}
}

func TestADeadOriginFailsMissesWhileHitsGoOn(t *testing.T) {
	g := newGate(t)
	r := newRig(t, Config{OriginTimeout: time.Second}, func(w http.ResponseWriter, request *http.Request) {
		if request.URL.Path == "/frozen" {
			<-g.passed
		}
		answering(cacheable, "body")(w, request)
	})
	r.get("/a")
	waiting := []net.Conn{testenv.Send(t, r.addr, testenv.Request("GET", "/frozen")), testenv.Send(t, r.addr, testenv.Request("GET", "/frozen"))}
	if got := r.get("/a"); got.Text != "body" {
		t.Errorf("a hit gives %d", got.StatusCode)
	}
	for _, conn := range waiting {
		if got := testenv.Receive(t, conn, "GET"); got.StatusCode != http.StatusGatewayTimeout {
			t.Errorf("a frozen origin gives %d", got.StatusCode)
		}
	}
	g.open()
	r.origin.Close()
	if miss, hit := r.get("/b"), r.get("/a"); miss.StatusCode != http.StatusBadGateway || miss.Header.Get("X-Cache") != "MISS" || hit.Text != "body" {
		t.Errorf("with no origin, a miss gives %d and a hit %d", miss.StatusCode, hit.StatusCode)
	}
}

func TestAFetchThatSpansAPurgeOrAShutdown(t *testing.T) {
	g := newGate(t)
	r := newRig(t, Config{}, func(w http.ResponseWriter, request *http.Request) {
		<-g.passed
		answering(cacheable, "old")(w, request)
	})
	conn := testenv.Send(t, r.addr, testenv.Request("GET", "/a"))
	testenv.Eventually(t, "the fetch", func() bool { return r.fetches() == 1 })
	r.Purge("test", "/a")
	go func() { _ = r.stop() }() // the test's clean-up checks its result
	testenv.Eventually(t, "the listener to close", func() bool {
		probe, err := net.Dial("tcp", r.addr)
		return err != nil || probe.Close() != nil
	})
	g.open()
	if got := testenv.Receive(t, conn, "GET"); got.Text != "old" || r.Stats().Objects != 0 {
		t.Errorf("got %q, with %+v", got.Text, r.Stats())
	}
}

func TestMaxReorderHoldsAHitBehindAMissButNotForLong(t *testing.T) {
	order := turnstile{width: 2}
	began := time.Now()
	order.enter() // a miss that never ends
	order.enter()()
	if order.enter()(); time.Since(began) < turnstilePatience || len(order.line) != 0 {
		t.Errorf("the third went ahead after %v, and %d are left in line", time.Since(began), len(order.line))
	}
}
