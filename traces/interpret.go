package traces

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// A skip is the reason for which a well-formed line is left out.
type skip string

func (s skip) Error() string { return "skipped by " + string(s) }

const (
	skipMethod    skip = "method"
	skipStatus    skip = "status"
	skipSize      skip = "size"
	skipHost      skip = "host"
	skipTime      skip = "time"
	skipMalformed skip = "malformed"
)

// errNoRequest marks a line that was never meant as a request, such as a header.
var errNoRequest = errors.New("not a request")

// A dialect is how a text format's lines become records.
type dialect struct {
	format string
	note   string // what was assumed, for the user to check
	// split fills rec from a line that is not blank.
	split func(line []byte, rec *record) error
	// log is set for access logs, whose unusable lines are counted, not fatal.
	log bool
	// anyStatus is set where split has applied the format's own status rule.
	anyStatus bool
	// stripQuery is set where the format's objects never include the query.
	stripQuery bool
	// comments is set where split wants the lines that start with '#'.
	comments bool
	// spans is set where a quoted cell may hold line breaks.
	spans bool
	// skipLines is the number of lines before the first request.
	skipLines int

	// These say which fields the lines have.
	timed, sized, methods, statuses bool
	plain                           *plainLayout // nil if there is no fast path
}

// setFields notes which fields have columns.
func (d *dialect) setFields(c *columns) {
	d.timed, d.sized = c[fieldTime] > 0 || c[fieldDate] > 0, c[fieldSize] > 0 || c[fieldSent] > 0
	d.methods, d.statuses = c[fieldMethod] > 0 || c[fieldRequest] > 0, c[fieldStatus] > 0
}

// An interpreter turns records into requests.
type interpreter struct {
	*settings
	dialect *dialect

	lastText  []byte // logs repeat a time for many lines, and dates parse slowly
	lastStamp stamp
	url, when []byte // scratch
	detail    Detail // of the latest request, until the next line
}

// interpret fills in r and p.detail, or returns a skip for a line that the options
// leave out.
func (p *interpreter) interpret(rec *record, r *Request) error {
	if line := rec[fieldRequest]; line != nil {
		if method, url := splitRequestLine(line); len(url) > 0 {
			rec[fieldMethod], rec[fieldKey] = method, url
		} else if rec[fieldKey] == nil {
			return skipMethod
		}
	}
	if method := rec[fieldMethod]; method != nil && !p.takesMethod(method) {
		return skipMethod
	}
	status, err := p.status(rec[fieldStatus])
	if err != nil {
		return err
	}
	if r.ID, err = p.key(rec, &p.detail); err != nil {
		return err
	}
	if r.Size, err = p.size(rec, r.ID, status); err != nil {
		return err
	}
	if p.dialect.timed {
		at, err := p.time(rec)
		r.Time, r.Nanos = at.seconds, at.nanos
		return err
	}
	return nil
}

func (p *interpreter) takesMethod(method []byte) bool {
	if len(p.Methods) == 0 {
		return string(method) == "GET" || bytes.EqualFold(method, []byte("GET"))
	}
	return containsFold(p.Methods, method)
}

func containsFold(list []string, s []byte) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, string(s)) })
}

func (p *interpreter) status(text []byte) (int, error) {
	if text == nil {
		return 200, nil
	}
	n, _, err := parseWhole(text)
	status := int(n)
	switch {
	case err != nil:
	case p.FullSize && (status == 206 || status == 304), slices.Contains(p.Statuses, status):
		return status, nil
	case len(p.Statuses) == 0 && (status == 200 || p.dialect.anyStatus):
		return status, nil
	}
	return 0, skipStatus
}

func (p *interpreter) key(rec *record, d *Detail) (id uint64, err error) {
	key := rec[fieldKey]
	if len(key) == 0 {
		return 0, errors.New("the id is missing")
	}
	d.Cache = rec[fieldCache]
	host, path := splitURL(key)
	if d.Host = host; host == nil && !isBlank(rec[fieldHost]) {
		d.Host = rec[fieldHost]
	}
	if len(p.Hosts) > 0 && p.dialect.format != formatWiki2016 && !containsFold(p.Hosts, d.Host) {
		return 0, skipHost
	}
	if host == nil && key[0] != '/' {
		if p.StripQuery {
			key, _, _ = bytes.Cut(key, []byte("?"))
		}
		id, d.Key, err = parseKey(key)
		return id, err
	}

	if p.IgnoreHost {
		key = path
	}
	var hostApart, queryApart []byte
	if host == nil && !p.IgnoreHost {
		hostApart = d.Host
	}
	if p.StripQuery || p.dialect.stripQuery {
		key, _, _ = bytes.Cut(key, []byte("?"))
	} else if !isBlank(rec[fieldQuery]) && bytes.IndexByte(key, '?') < 0 {
		queryApart = bytes.TrimPrefix(rec[fieldQuery], []byte("?"))
	}
	if len(hostApart)+len(queryApart) > 0 {
		if p.url = append(append(p.url[:0], hostApart...), key...); len(queryApart) > 0 {
			p.url = append(append(p.url, '?'), queryApart...)
		}
		key = p.url
	}
	// A host that stands apart is hashed, but is no part of the URL as written.
	d.Key = key[len(hostApart):]
	return KeyID(key), nil
}

func (p *interpreter) size(rec *record, id uint64, status int) (int64, error) {
	if p.FullSize && (status == 206 || status == 304) {
		if size, ok := p.fullSizes[id]; ok {
			return size, nil
		}
		return 0, skipSize
	}
	if !p.dialect.sized {
		return 1, nil
	}
	text := rec[fieldSize]
	if isBlank(text) && rec[fieldSent] != nil {
		text = rec[fieldSent]
	}
	fromLog := p.dialect.log || rec[fieldStatus] != nil
	if fromLog && isBlank(text) {
		return 0, skipSize
	}
	size, err := parseSize(text)
	if err != nil {
		return 0, err
	}
	if fromLog && size == 0 && !p.dialect.anyStatus {
		return 0, skipSize
	}
	if p.FullSize && status == 200 {
		p.fullSizes[id] = size
	}
	return size, nil
}

func (p *interpreter) time(rec *record) (stamp, error) {
	text := rec[fieldTime]
	if date := rec[fieldDate]; text == nil {
		text = date
	} else if date != nil && len(text) > 2 && (text[1] == ':' || text[2] == ':') {
		p.when = append(append(append(p.when[:0], date...), ' '), text...)
		text = p.when
	}
	if len(text) > 0 && bytes.Equal(text, p.lastText) {
		return p.lastStamp, nil
	}
	at, err := parseStamp(text)
	if err != nil {
		return at, err
	}
	unit := p.TimeUnit
	if p.dialect.log && unit == 0 {
		unit = at.epochUnit()
	}
	if at, err = at.scaled(unit); err == nil {
		p.lastText, p.lastStamp = append(p.lastText[:0], text...), at
	}
	return at, err
}

// isBlank reports whether a log left a field out.
func isBlank(s []byte) bool { return len(s) == 0 || len(s) == 1 && s[0] == '-' }

// splitRequestLine allows a missing protocol, and spaces within the URL.
func splitRequestLine(line []byte) (method, url []byte) {
	method, url, _ = bytes.Cut(line, []byte(" "))
	if at := bytes.LastIndexByte(url, ' '); at >= 0 && bytes.HasPrefix(url[at+1:], []byte("HTTP/")) {
		url = url[:at]
	}
	return method, bytes.TrimSpace(url)
}

// splitURL returns a nil host unless url is absolute.
func splitURL(url []byte) (host, path []byte) {
	const longestScheme = len("https")
	at := 0
	for at < min(len(url), longestScheme) && url[at] != ':' && url[at] != '/' {
		at++
	}
	if at == 0 || !bytes.HasPrefix(url[at:], []byte("://")) {
		return nil, url
	}
	host, path = url[at+len("://"):], []byte("/")
	for i, c := range host {
		if c == '/' || c == '?' {
			return host[:i], host[i:]
		}
	}
	return host, path
}
