package traces

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A field is one of the things that a line can say about a request.
type field int

const (
	fieldTime field = iota
	fieldDate       // where the day stands apart from the time
	fieldKey
	fieldQuery   // where the query stands apart from the path
	fieldRequest // a whole request line, "GET /a HTTP/1.1"
	fieldSize
	fieldSent // bytes on the wire, used where the size is missing
	fieldHost
	fieldMethod
	fieldStatus
	fieldCache
	fieldCount
)

// A record holds a line's fields as written. A field that the format lacks is nil.
type record [fieldCount][]byte

var columnOptions = map[string]field{
	"time": fieldTime, "id": fieldKey, "size": fieldSize, "host": fieldHost,
	"method": fieldMethod, "status": fieldStatus, "cache": fieldCache,
}

// usualNames lists each field's names in normal form, the most telling first.
var usualNames = [fieldCount]string{
	fieldTime: "time timestamp ts relativeunix msec timeiso8601 timelocal edgestarttimestamp clocktime " +
		"datetime unixtime epoch times t",
	fieldDate: "date",
	fieldKey: "objid objectid id key cachekey object obj hashedpathquery hashedhostpathquery " +
		"requesturi clientrequesturi requesturl url csuristem csuri uri clientrequestpath requestpath path oid lbn",
	fieldQuery:   "csuriquery querystring args query",
	fieldRequest: "request requestline",
	fieldSize: "objsize objectsize size sizebytes responsesize bodybytessent edgeresponsebodybytes sccontentlen " +
		"contentlength bytes length len",
	fieldSent:   "scbytes bytessent edgeresponsebytes bytesout",
	fieldHost:   "xhostheader clientrequesthost requesthost httphost cshost host vhost servername",
	fieldMethod: "method requestmethod clientrequestmethod csmethod httpmethod",
	fieldStatus: "status edgeresponsestatus scstatus statuscode httpstatus responsestatus responsecode downstreamstatus " +
		"responsestatuscode httpresponsestatuscode httpstatuscode",
	fieldCache: "upstreamcachestatus cachecachestatus xedgeresulttype cachestatus xcache cache",
}

type nameMeaning struct {
	field field
	rank  int // lower is more telling
}

var meanings = func() map[string]nameMeaning {
	m := map[string]nameMeaning{}
	for f, names := range usualNames {
		for rank, name := range strings.Fields(names) {
			m[name] = nameMeaning{field(f), rank}
		}
	}
	return m
}()

// normalName keeps a name's letters, in lower case, and its digits.
func normalName(name []byte) string {
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= '0' && r <= '9' || r > 0x7f {
			return r
		}
		return -1
	}, strings.ToLower(string(name)))
}

// columns maps each field to its column, counted from 1, or to 0 if it has none.
type columns [fieldCount]int

// findColumns matches names to fields. Columns that the user named come first.
func findColumns(names [][]byte, named map[field]string) (columns, error) {
	var c columns
	var ranks [fieldCount]int
	for i, name := range names {
		m, ok := meanings[normalName(name)]
		if ok && (c[m.field] == 0 || m.rank < ranks[m.field]) {
			c[m.field], ranks[m.field] = i+1, m.rank
		}
	}
	return c, c.override(names, named)
}

func (c *columns) override(names [][]byte, named map[field]string) error {
	for f := range fieldCount {
		want, ok := named[f]
		if !ok {
			continue
		}
		at, _ := strconv.Atoi(want) // a name leaves 0
		for i, name := range names {
			if at == 0 && normalName(name) == normalName([]byte(want)) {
				at = i + 1
			}
		}
		if at < 1 {
			return fmt.Errorf("no column is named %q", want)
		}
		for other := range c {
			if c[other] == at {
				c[other] = 0
			}
		}
		c[f] = at
	}
	return nil
}

// foundByName counts the fields that have a column, but for those that the user
// gave by number.
func (c *columns) foundByName(named map[field]string) (n int) {
	for f, at := range c {
		if _, numbered := parseDigits([]byte(named[field(f)])); at > 0 && !numbered {
			n++
		}
	}
	return n
}

func (c *columns) hasKey() bool { return c[fieldKey] > 0 || c[fieldRequest] > 0 }

// withoutID returns the columns that are left if the key's, named "id", only
// numbers the lines. ok is false unless another can serve as the key.
func (c *columns) withoutID(names [][]byte, named map[field]string) (without columns, ok bool) {
	if at := c[fieldKey]; named[fieldKey] == "" && at > 0 && normalName(names[at-1]) == "id" {
		others := slices.Clone(names)
		others[at-1] = nil
		without, _ = findColumns(others, named) // the named ones have been found before
	}
	return without, without.hasKey()
}

// last returns the number of the rightmost column in use.
func (c *columns) last() int {
	last := 0
	for _, at := range c {
		last = max(last, at)
	}
	return last
}

// fill copies the cells into rec. There must be at least c.last() of them.
func (c *columns) fill(rec *record, cells [][]byte) {
	for f := range c {
		if at := c[f]; at > 0 && cells[at-1] != nil {
			rec[f] = cells[at-1]
		} else if at > 0 {
			rec[f] = []byte{}
		}
	}
}

// standIns serve where a field has no column.
var standIns = map[field]field{fieldTime: fieldDate, fieldKey: fieldRequest, fieldSize: fieldSent}

// describe says which of names were taken, for the user to check.
func (c *columns) describe(names [][]byte) string {
	var parts []string
	for _, option := range []string{"time", "id", "size"} {
		f := columnOptions[option]
		if at := cmp.Or(c[f], c[standIns[f]]); at > 0 && at <= len(names) {
			parts = append(parts, option+" from "+excerpt(names[at-1]))
		}
	}
	return strings.Join(parts, ", ")
}
