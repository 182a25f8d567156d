package server

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/simcache/policy"
)

// A rig is a proxy in front of a net/http origin that notes its requests.
type rig struct {
	*Proxy
	t      *testing.T
	addr   string
	stop   func() error
	origin *httptest.Server

	mu   sync.Mutex
	seen []*http.Request
}

func newRig(t *testing.T, c Config, handle http.HandlerFunc) *rig {
	t.Helper()
	r := &rig{t: t}
	r.origin = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.mu.Lock()
		r.seen = append(r.seen, request)
		r.mu.Unlock()
		handle(w, request)
	}))
	t.Cleanup(r.origin.Close)
	c.Origin = r.origin.URL
	r.Proxy, r.addr, r.stop = startProxy(t, c)
	return r
}

func startProxy(t *testing.T, c Config) (_ *Proxy, addr string, stop func() error) {
	t.Helper()
	c.Policy.Name, c.Capacity = cmp.Or(c.Policy.Name, "LRU"), cmp.Or(c.Capacity, 1<<20)
	proxy, err := New(c)
	testenv.Check(t, err)
	addr, stop = testenv.Serve(t, "", proxy.Serve)
	return proxy, addr, stop
}

func named(name string) policy.Spec { return policy.Spec{Name: name} }

func (r *rig) get(uri string, headers ...string) testenv.Answer {
	r.t.Helper()
	return testenv.Ask(r.t, "GET", r.addr, uri, headers...)
}

func (r *rig) fetches() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.seen)
}

func (r *rig) lastFetch() *http.Request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.seen[len(r.seen)-1]
}

// waiters returns the number of requests that wait for a flight.
func (p *Proxy) waiters() (n int) {
	p.store.mu.Lock()
	defer p.store.mu.Unlock()
	for _, f := range p.store.flights {
		n += len(f.waiters)
	}
	return n
}

// answering returns a handler that sends the "|"-separated header lines and a body.
func answering(lines, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		status := http.StatusOK
		for line := range strings.SplitSeq(lines, "|") {
			if name, value, ok := strings.Cut(line, ": "); ok {
				w.Header().Add(name, value)
			} else {
				_, _ = fmt.Sscan(line, &status) // an empty line leaves it
			}
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

const cacheable = "Cache-Control: max-age=600"
