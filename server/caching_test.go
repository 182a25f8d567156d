package server

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cachetwin/cachetwin/internal/testenv"
)

func date(offset time.Duration) string { return time.Now().Add(offset).UTC().Format(http.TimeFormat) }

func TestWhatIsReused(t *testing.T) {
	for _, c := range []struct {
		response, first, second string
		reused                  bool
	}{
		{cacheable, "", "", true},
		{"Cache-Control: max-age=0, S-MaxAge=\"60\"", "", "", true},
		{"Cache-Control: max-age=60, s-maxage=0", "", "", false},
		{"Cache-Control: max-age=soon", "", "", false},
		{`Cache-Control: x="no-store", max-age=60`, "", "", true},
		{"Expires: " + date(time.Hour), "", "", true},
		{"Expires: 0", "", "", false},
		{"Expires: " + date(-time.Hour) + "|" + cacheable, "", "", true},
		{"Last-Modified: " + date(-100*time.Hour), "", "", true},
		{"", "", "", false},
		{cacheable + "|Age: 600", "", "", false},
		{cacheable + "|Date: " + date(-time.Hour), "", "", false},
		{cacheable + "|Cache-Control: no-store", "", "", false},
		{cacheable + ", private", "", "", false},
		{cacheable + ", no-cache", "", "", false},
		{cacheable + "|Set-Cookie: a=b", "", "", false},
		{cacheable + "|404", "", "", true},
		{cacheable + "|302", "", "", true},
		{"Last-Modified: " + date(-100*time.Hour) + "|302", "", "", false},
		{cacheable + "|206", "", "", false},

		{cacheable, "Authorization: a", "", false},
		{cacheable, "", "Authorization: a", false},
		{cacheable + ", public", "Authorization: a", "Authorization: b", true},
		{cacheable, "Cache-Control: no-store", "", false},
		{cacheable, "", "Cache-Control: no-cache", false},
		{cacheable, "", "Pragma: no-cache", false},
		{cacheable + "|Age: 100", "", "Cache-Control: max-age=50", false},
		{cacheable, "", "Cache-Control: min-fresh=700", false},
		{cacheable, "", "Cache-Control: only-if-cached", true},
		{cacheable, "Host: a", "Host: b", false},
		{cacheable, "Host: a", "Host: A", true},

		{cacheable + "|Vary: *", "", "", false},
		{cacheable + "|Vary: accept-language", "Accept-Language: en,de", "accept-language: en, de", true},
		{cacheable + "|Vary: Accept-Language", "Accept-Language: en", "Accept-Language: de", false},
		{cacheable + "|Vary: Accept-Language", "Accept-Language: en", "", false},
		{cacheable + "|Vary: Cookie", "Cookie: a=1", "Cookie: a=2", false},
		// The origin never saw the first request's header, so its answer is not for "1".
		{cacheable + "|Vary: X-A", "X-A: 1\r\nConnection: x-a", "X-A: 1", false},
	} {
		r := newRig(t, Config{}, answering(c.response, "body"))
		first, second := r.get("/a", c.first), r.get("/a", c.second)
		if (r.fetches() == 1) != c.reused || (second.Header.Get("X-Cache") == "HIT") != c.reused || first.Text != "body" || second.Text != "body" {
			t.Errorf("%+v: %d fetches, then %q with %v", c, r.fetches(), second.Text, second.Header)
		}
		testenv.Check(t, r.stop())
	}
}

func TestAHitCarriesTheOriginsHeadersAndItsAge(t *testing.T) {
	made := date(-time.Minute)
	r := newRig(t, Config{}, answering(cacheable+"|Age: 100|Date: "+made+"|Link: <a>|Link: <b>|Cache-Status: inner; hit|X-Cache: HIT|"+
		"Connection: x-secret|X-Secret: 1|Keep-Alive: timeout=5|Content-Type: text/x-mine", "body"))
	miss := r.get("/a//b/../c?d=%2F", "Connection: x-hop", "X-Hop: 1", "Proxy-Authorization: p", "TE: trailers", "X-Kept: 1")
	if sent := r.lastFetch(); sent.RequestURI != "/a//b/../c?d=%2F" || sent.Host != "test" || fmt.Sprint(sent.Header) != "map[Via:[1.1 cachetwin] X-Kept:[1]]" {
		t.Errorf("the origin was asked for %s with %v", sent.RequestURI, sent.Header)
	}
	if got := fmt.Sprint(miss.Header["Cache-Status"], miss.Header["X-Cache"]); got != "[inner; hit cachetwin; fwd=uri-miss; stored] [MISS]" {
		t.Errorf("the miss is labelled %s", got)
	}
	hit := r.get("/a//b/../c?d=%2F").Header
	age, _ := strconv.Atoi(hit.Get("Age"))
	if age < 100 || age > 160 || hit.Get("Date") != made || len(hit["Link"]) != 2 || hit.Get("Content-Type") != "text/x-mine" ||
		hit.Get("X-Secret")+hit.Get("Keep-Alive") != "" || !strings.HasPrefix(hit["Cache-Status"][1], "cachetwin; hit; ttl=4") {
		t.Errorf("the hit has %v", hit)
	}
	if r.get("/a/c?d=/"); r.fetches() != 2 {
		t.Error("two spellings of a path were taken for one object")
	}
}

func TestOnlyTheOriginIsContacted(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the proxy went elsewhere") }))
	defer other.Close()
	r := newRig(t, Config{OriginHost: "fixed.test"}, answering(cacheable, "ours"))
	address := other.Listener.Addr().String()
	if got := r.get(other.URL+"/x", "Host: "+address); got.Text != "ours" || r.lastFetch().RequestURI != "/x" || r.lastFetch().Host != "fixed.test" {
		t.Errorf("got %q", got.Text)
	}
	if got := testenv.Ask(t, "CONNECT", r.addr, address); got.StatusCode < 400 || r.fetches() != 1 {
		t.Errorf("CONNECT gives %d", got.StatusCode)
	}
}

func TestRevalidation(t *testing.T) {
	var version atomic.Int64
	r := newRig(t, Config{}, func(w http.ResponseWriter, request *http.Request) {
		etag := fmt.Sprintf(`"v%d"`, version.Load())
		if request.Header.Get("If-None-Match") == etag {
			answering("304|"+cacheable+"|X-Note: renewed|ETag: "+etag, "")(w, request)
		} else {
			answering("Cache-Control: max-age=0|X-Note: first|X-Old: kept|ETag: "+etag, "body "+etag)(w, request)
		}
	})
	expect := func(got testenv.Answer, want string) {
		t.Helper()
		if text := fmt.Sprint(got.StatusCode, got.Header["X-Cache"], got.Header["X-Note"], got.Header["X-Old"], got.Text); text != want {
			t.Errorf("got %s, want %s", text, want)
		}
	}
	expect(r.get("/a"), `200 [MISS] [first] [kept]body "v0"`)
	expect(r.get("/a", `If-None-Match: "mine"`), `200 [REVALIDATED] [renewed] [kept]body "v0"`)
	expect(r.get("/a"), `200 [HIT] [renewed] [kept]body "v0"`)
	version.Store(10)
	expect(r.get("/a", "Cache-Control: no-cache"), `200 [MISS] [first] [kept]body "v10"`)
	if s := r.Stats(); s.Revalidations != 1 || s.Hits != 1 || s.Objects != 1 || s.StoredBytes != 10 {
		t.Errorf("stats are %+v", s)
	}
}

func TestAHeadThatShowsAChangeDropsTheObject(t *testing.T) {
	var version atomic.Int64
	r := newRig(t, Config{}, func(w http.ResponseWriter, request *http.Request) {
		answering(fmt.Sprintf(`%s|ETag: "v%d"`, cacheable, version.Load()), "body")(w, request)
	})
	r.get("/a")
	for _, want := range []string{"HIT", "MISS"} {
		testenv.Ask(t, "HEAD", r.addr, "/a", "Cache-Control: no-cache")
		if got := r.get("/a").Header.Get("X-Cache"); got != want {
			t.Errorf("with version %d at the origin: %s", version.Load(), got)
		}
		version.Add(1)
	}
	if got := r.get("/a", "Cache-Control: only-if-cached", `If-Match: "v1"`); got.StatusCode != http.StatusGatewayTimeout {
		t.Errorf("only-if-cached with a precondition gives %d", got.StatusCode)
	}
}

func TestTheOriginsFarewellIsNotPassedOn(t *testing.T) {
	_, addr, _ := startProxy(t, Config{Origin: testenv.IdlingOut(t, 1)})
	for range 2 {
		if got := testenv.Ask(t, "GET", addr, "/a"); got.StatusCode != http.StatusOK {
			t.Errorf("got %d", got.StatusCode)
		}
	}
}

func TestAnObjectExpires(t *testing.T) {
	r := newRig(t, Config{DefaultTTL: 300 * time.Millisecond}, answering("", "body"))
	began := time.Now()
	testenv.Eventually(t, "a second fetch", func() bool { return r.get("/a").Text == "body" && r.fetches() == 2 })
	if time.Since(began) < 300*time.Millisecond {
		t.Error("the object was fetched again within its lifetime")
	}
}

func TestPartsOfAStoredObject(t *testing.T) {
	modified := date(-time.Hour)
	r := newRig(t, Config{}, answering(cacheable+`|ETag: "e"|Last-Modified: `+modified, "0123456789"))
	for _, c := range []struct{ method, headers, want string }{
		{"GET", "Range: bytes=2-4", "206 3 bytes 2-4/10 234"}, // the miss that stores it whole
		{"GET", "", "200 10  0123456789"},
		{"HEAD", "", "200 10  "},
		{"GET", "Range: bytes=-2\r\nIf-Range: \"e\"", "206 2 bytes 8-9/10 89"},
		{"GET", "Range: bytes=8-\r\nIf-Range: " + modified, "206 2 bytes 8-9/10 89"},
		{"GET", "Range: bytes=8-\r\nIf-Range: W/\"e\"", "200 10  0123456789"},
		{"GET", "Range: bytes=10-", "416 0 bytes */10 "},
		{"GET", `If-None-Match: "x", W/"e"`, "304   "},
		{"GET", "If-Modified-Since: " + modified, "304   "},
		{"GET", "If-Modified-Since: " + date(-2*time.Hour), "200 10  0123456789"},
		{"GET", "If-None-Match: \"x\"\r\nIf-Modified-Since: " + modified, "200 10  0123456789"},
	} {
		got := testenv.Ask(t, c.method, r.addr, "/a", c.headers)
		if text := fmt.Sprintf("%d %s %s %s", got.StatusCode, got.Header.Get("Content-Length"), got.Header.Get("Content-Range"), got.Text); text != c.want {
			t.Errorf("%s with %q gives %q, want %q", c.method, c.headers, text, c.want)
		}
	}
	if r.fetches() != 1 || r.get("/b", "Cache-Control: only-if-cached").StatusCode != http.StatusGatewayTimeout {
		t.Errorf("%d fetches, or only-if-cached was not refused", r.fetches())
	}
}

func TestPartsOfAnObjectThatIsNotKept(t *testing.T) {
	body := strings.Repeat("0123456789", 20_000)
	r := newRig(t, Config{Capacity: 1000}, func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("Cache-Control", "max-age=600")
		http.ServeContent(w, request, "", time.Time{}, strings.NewReader(body))
	})
	if got := r.get("/a", "Range: bytes=150003-150005"); got.StatusCode != http.StatusPartialContent || got.Text != "345" {
		t.Errorf("the range gives %d, %.20q", got.StatusCode, got.Text)
	}
	if got := testenv.Ask(t, "HEAD", r.addr, "/a"); got.ContentLength != 200_000 || r.get("/a").Text != body || r.Stats().Objects != 0 {
		t.Errorf("HEAD gives a length of %d, or the body is wrong or stored", got.ContentLength)
	}
}

func TestUnsafeMethodsArePassedOnAndInvalidate(t *testing.T) {
	r := newRig(t, Config{}, func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		lines := map[string]string{"POST": "201|Location: other", "DELETE": "403"}[request.Method]
		answering(cacheable+"|Vary: X-A|"+lines, request.Method+string(body))(w, request)
	})
	fill := func() {
		r.get("/d/a", "X-A: 1")
		r.get("/d/a", "X-A: 2")
		r.get("/d/other")
		r.get("/d/untouched")
	}
	fill()
	testenv.Ask(t, "DELETE", r.addr, "/d/a")
	if fill(); r.fetches() != 5 {
		t.Fatalf("%d fetches after a refused DELETE, want 5", r.fetches())
	}
	post := testenv.Request("POST", "/d/a", "Transfer-Encoding: chunked") + "2\r\n=1\r\n0\r\n\r\n"
	if got := testenv.Receive(t, testenv.Send(t, r.addr, post), "POST"); got.StatusCode != http.StatusCreated || got.Text != "POST=1" {
		t.Errorf("POST gives %d, %q", got.StatusCode, got.Text)
	}
	if fill(); r.fetches() != 5+1+3 {
		t.Errorf("%d fetches after the POST, want 9", r.fetches())
	}
}

func TestAdmin(t *testing.T) {
	r := newRig(t, Config{}, answering(cacheable, "body"))
	admin := httptest.NewServer(r.Admin())
	defer admin.Close()
	for _, uri := range []string{"/a?x=1", "/a?x=1", "/b", "/c", "/metrics"} {
		r.get(uri)
	}
	for _, c := range []struct{ method, uri, header, want string }{
		{"GET", "/healthz", "", "ok"},
		{"GET", "/metrics", "", "\ncachetwin_hits_total 1\n"},
		{"GET", "/metrics", "", "\ncachetwin_stored_bytes 16\n"},
		{"GET", "/purge?all=true", "", "Method Not Allowed"},
		{"POST", "/purge", "", "say what to purge"},
		{"POST", "/purge?all=true", "Sec-Fetch-Site: cross-site", "cross-origin"},
		{"POST", "/purge?uri=/a%3Fx=1", "", "purged 1"},
		{"POST", "/purge?uri=/b&host=other", "", "purged 0"},
		{"POST", "/purge?uri=/b&host=TEST", "", "purged 1"},
		{"POST", "/purge?all=true", "", "purged 2"},
	} {
		if got := testenv.Ask(t, c.method, admin.Listener.Addr().String(), c.uri, c.header); !strings.Contains(got.Text, c.want) {
			t.Errorf("%s %s gives %.100q, want %q", c.method, c.uri, got.Text, c.want)
		}
	}
}

func TestLimitsOnClients(t *testing.T) {
	r := newRig(t, Config{ClientTimeout: 500 * time.Millisecond}, answering(cacheable, "body"))
	for request, want := range map[string]int{
		testenv.Request("GET", "/", "X: "+strings.Repeat("x", maxRequestHeader))[:maxRequestHeader]: http.StatusRequestHeaderFieldsTooLarge,
		testenv.Request("PUT", "/", "Content-Length: 99999999"):                                     http.StatusRequestEntityTooLarge,
		"GET / HTTP/1.1\r\nHost: slow":                                                              http.StatusRequestTimeout,
		"nonsense\r\n\r\n":                                                                          http.StatusBadRequest,
	} {
		if got := testenv.Receive(t, testenv.Send(t, r.addr, request), "GET"); got.StatusCode != want || r.fetches() > 0 {
			t.Errorf("%.40q gives %d, want %d", request, got.StatusCode, want)
		}
	}
}
