package server

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/cachetwin/cachetwin/internal/wire"
)

// absent is the value of a directive that was not given.
const absent time.Duration = -1

// A control holds the Cache-Control directives of a request or a response.
// Those that name fields, as private="x" does, apply to the whole message.
type control struct {
	noStore, noCache, private, public, mustRevalidate, onlyIfCached bool
	maxAge, sMaxAge, minFresh                                       time.Duration
}

func parseControl(lines [][]byte) control {
	c := control{maxAge: absent, sMaxAge: absent}
	for _, rest := range lines {
		for len(rest) > 0 {
			var item []byte
			item, rest = wire.NextItem(rest, ',')
			name, value, _ := bytes.Cut(item, []byte("="))
			switch strings.ToLower(string(bytes.TrimSpace(name))) {
			case "no-store":
				c.noStore = true
			case "no-cache":
				c.noCache = true
			case "private":
				c.private = true
			case "public":
				c.public = true
			case "must-revalidate":
				c.mustRevalidate = true
			case "only-if-cached":
				c.onlyIfCached = true
			case "max-age":
				c.maxAge = shortest(c.maxAge, parseSeconds(value))
			case "s-maxage":
				c.sMaxAge = shortest(c.sMaxAge, parseSeconds(value))
			case "min-fresh":
				c.minFresh = parseSeconds(value)
			}
		}
	}
	return c
}

func shortest(known, d time.Duration) time.Duration {
	if known == absent {
		return d
	}
	return min(known, d)
}

// longest is where RFC 9111 caps a number of seconds.
const longest = (1 << 31) * time.Second

// parseSeconds returns 0 for a malformed value, which makes a response stale.
func parseSeconds(value []byte) time.Duration {
	n, _ := wire.ParseCount(bytes.Trim(value, `" `))
	return time.Duration(min(n, int64(longest/time.Second))) * time.Second
}

func parseDate(value []byte) (time.Time, bool) {
	if len(value) == 0 {
		return time.Time{}, false
	}
	t, err := http.ParseTime(string(value))
	return t, err == nil
}

// storableByDefault lists the statuses that need no explicit lifetime.
var storableByDefault = []int{200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501}

// storableIfTold lists the others whose meaning this cache understands.
var storableIfTold = []int{302, 303, 307, 400, 403, 451, 500, 502, 503, 504}

// lifetime returns how long a response stays fresh, or absent if it may not be
// stored at all.
func lifetime(h *fasthttp.ResponseHeader, c control, date time.Time, fallback time.Duration) time.Duration {
	expires, byDefault := h.PeekAll("Expires"), slices.Contains(storableByDefault, h.StatusCode())
	switch {
	case !byDefault && !slices.Contains(storableIfTold, h.StatusCode()):
		return absent
	case c.sMaxAge != absent:
		return c.sMaxAge
	case c.maxAge != absent:
		return c.maxAge
	case len(expires) > 0:
		if t, ok := parseDate(expires[0]); ok {
			return min(max(0, t.Sub(date)), longest)
		}
		return 0
	case !byDefault:
		return absent
	case fallback > 0:
		return fallback
	}
	if modified, ok := parseDate(h.Peek("Last-Modified")); ok {
		return min(max(0, date.Sub(modified)/10), 24*time.Hour)
	}
	return 0
}

// initialAge is how old a response already is on arrival (RFC 9111, 4.2.3).
func initialAge(h *fasthttp.ResponseHeader, date, sent, arrived time.Time) time.Duration {
	// Date counts whole seconds, and servers refresh it about once a second.
	const dateSlack = 2 * time.Second
	stated, _ := wire.NextItem(h.Peek("Age"), ',')
	apparent := min(arrived.Sub(date), longest)
	if apparent <= dateSlack {
		apparent = 0
	}
	return max(apparent, parseSeconds(stated)+arrived.Sub(sent))
}

// hopByHop reports whether a header concerns only one connection. connection
// holds the message's Connection lines.
func hopByHop(name []byte, connection [][]byte) bool {
	switch string(name) { // fasthttp has put it in canonical form
	case "Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authenticate", "Proxy-Authorization",
		"Proxy-Authentication-Info", "Te", "Trailer", "Transfer-Encoding", "Upgrade":
		return true
	}
	for _, line := range connection {
		for token := range bytes.SplitSeq(line, []byte(",")) {
			if bytes.EqualFold(bytes.TrimSpace(token), name) {
				return true
			}
		}
	}
	return false
}
