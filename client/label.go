package client

import (
	"bytes"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/cachetwin/cachetwin/internal/verdict"
	"github.com/cachetwin/cachetwin/internal/wire"
)

// A labelHeader is a header in which caches report a hit or a miss.
type labelHeader struct {
	name string
	read func(value []byte) verdict.Verdict
	// nearest is set where the last of several lines is the nearest cache's. In
	// the others, any hit has spared the origin.
	nearest bool
}

var labelHeaders = []labelHeader{
	{name: "X-Cache", read: readWords},
	{name: "X-Cache-Status", read: readWords},
	{name: "X-Proxy-Cache", read: readWords},
	{name: "X-Fastcgi-Cache", read: readWords},
	{name: "X-Nginx-Cache", read: readWords},
	{name: "CF-Cache-Status", read: readWords},
	{name: "CDN-Cache", read: readWords},
	{name: "Akamai-Cache-Status", read: readWords},
	{name: "X-Vercel-Cache", read: readWords},
	{name: "Cache-Status", read: readCacheStatus, nearest: true},
	{name: "X-Varnish", read: readVarnish, nearest: true},
	{name: "Via", read: readVia, nearest: true},
}

// collapsed is RFC 9211's label for a request that waited for another's fetch.
// nginx and Varnish call that a hit, so it is a miss only if no header does.
const collapsed = verdict.Hit + 1

// A labeller reads the outcome from a response's headers.
type labeller []labelHeader

func newLabeller(only string) labeller {
	if only == "" {
		return labelHeaders
	}
	for _, h := range labelHeaders {
		if strings.EqualFold(h.name, only) {
			return labeller{h}
		}
	}
	return labeller{{name: only, read: readWords}}
}

// outcome is Unknown where headers disagree, since a cache passes on the labels
// of those behind it, and nothing says whose is whose.
func (l labeller) outcome(header *fasthttp.ResponseHeader) Outcome {
	var said [16]verdict.Verdict
	for name, value := range header.All() {
		for i := range l {
			h := &l[i]
			if len(name) != len(h.name) || name[0]|0x20 != h.name[0]|0x20 || !bytes.EqualFold(name, []byte(h.name)) {
				continue
			}
			if v := h.read(value); h.nearest && v != verdict.Unknown || v > said[i] {
				said[i] = v
			}
		}
	}
	var seen [collapsed + 1]bool
	for _, v := range said[:len(l)] {
		seen[v] = true
	}
	switch {
	case seen[verdict.Hit] && !seen[verdict.Miss]:
		return Hit
	case !seen[verdict.Hit] && (seen[verdict.Miss] || seen[collapsed]):
		return Miss
	}
	return Unknown
}

// readWords reads "HIT", "Miss from cloudfront" or "MISS, HIT".
func readWords(value []byte) (v verdict.Verdict) {
	for word := range bytes.SplitSeq(value, []byte(",")) {
		v = max(v, verdict.OfWord(word))
	}
	return v
}

// readCacheStatus reads the last member of an RFC 9211 list.
func readCacheStatus(value []byte) (v verdict.Verdict) {
	var member []byte
	for len(value) > 0 {
		member, value = wire.NextItem(value, ',')
	}
	waited := false
	for _, params := wire.NextItem(member, ';'); len(params) > 0; {
		var param []byte
		param, params = wire.NextItem(params, ';')
		name, setting, _ := bytes.Cut(param, []byte("="))
		switch on := string(setting) != "?0"; string(name) {
		case "hit":
			if on && v == verdict.Unknown {
				v = verdict.Hit
			}
		case "fwd":
			v = verdict.Miss
		case "collapsed":
			waited = on
		}
	}
	if v == verdict.Miss && waited {
		return collapsed
	}
	return v
}

// readVarnish counts request ids: a hit also names the request that fetched.
func readVarnish(value []byte) verdict.Verdict {
	nearest := bytes.TrimSpace(value[bytes.LastIndexByte(value, ',')+1:])
	first, second, hit := bytes.Cut(nearest, []byte(" "))
	if _, ok := wire.ParseCount(first); !ok {
		return verdict.Unknown
	}
	if _, ok := wire.ParseCount(second); hit && ok {
		return verdict.Hit
	} else if hit {
		return verdict.Unknown
	}
	return verdict.Miss
}

// readVia reads Traffic Server's codes, as in "[cHs f ]" or "[uScMsSfWpSeN:t cCMp sS]".
func readVia(value []byte) verdict.Verdict {
	open := bytes.LastIndexByte(value, '[')
	if open < 0 {
		return verdict.Unknown
	}
	codes := value[open+1:]
	if len(codes) > 2 && codes[0] == 'u' {
		codes = codes[2:]
	}
	if len(codes) < 3 || codes[0] != 'c' || codes[2] != 's' {
		return verdict.Unknown
	}
	switch codes[1] {
	case 'H', 'R', 'W':
		return verdict.Hit
	case 'M', 'S', 'A':
		return verdict.Miss
	}
	return verdict.Unknown
}
