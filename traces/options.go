package traces

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// A Role says what the caller needs from a trace. It settles how a file of two
// unnamed columns is read, and makes a file that cannot serve an error.
type Role int

const (
	// ForSimulation needs keys and sizes in request order.
	ForSimulation Role = iota
	// ForReplay needs keys in request order. Two columns are "time id".
	ForReplay
	// ForOrigin needs each key's size. Two columns are "id size".
	ForOrigin
	// ForInspection takes any file, and tells two columns apart by their values.
	ForInspection
)

// Options govern how files are read. The zero value detects the format and
// takes from an access log each GET with status 200 and a size above zero.
type Options struct {
	Role Role
	// Format is one of [Formats], or empty to tell it from the content.
	Format string
	// Columns maps "time", "id", "size", "host", "method", "status" or "cache"
	// to a column's name or its number from 1, or to a JSON field ("a.b" nests).
	Columns map[string]string
	// TimeUnit is the unit of a trace's numeric times. Zero means a second.
	TimeUnit time.Duration
	// SkipBad counts a trace's malformed lines instead of stopping at the first.
	SkipBad bool
	// Details fills [Batch.Details].
	Details bool

	// Methods and Statuses replace GET and 200 as the lines to take from a log.
	Methods  []string
	Statuses []int
	// Hosts, if not empty, keeps only requests for these hosts. In a Wikimedia
	// 2016 log it names the cache hosts, and defaults to cp4006.
	Hosts []string
	// From and To keep requests from one time up to, but not including, another:
	// seconds on the trace's clock or an ISO 8601 time. Empty means no bound.
	From, To string
	// StripQuery and IgnoreHost leave those parts of a URL out of the key.
	StripQuery, IgnoreHost bool
	// FullSize also takes 206 and 304 answers, at the size of the object's
	// latest 200 answer.
	FullSize bool

	// Stdin is read for the path "-". Nil means os.Stdin.
	Stdin io.Reader
}

const (
	formatWebcachesim = "webcachesim"
	formatClient      = "client"
	formatOrigin      = "origin"
	formatIDs         = "ids"
	formatOracle      = "oracleGeneral"
	formatCSV         = "csv"
	formatTSV         = "tsv"
	formatWiki2019    = "wikimedia2019"
	formatWiki2016    = "wikimedia2016"
	formatBU          = "bu1998"
	formatCLF         = "clf"
	formatJSON        = "jsonl"
	formatW3C         = "w3c"
	formatSquid       = "squid"
	formatEdgio       = "edgio"
)

// Formats lists the names of the formats that can be read.
func Formats() []string {
	return []string{
		formatWebcachesim, formatClient, formatOrigin, formatIDs, formatOracle, formatCSV, formatTSV,
		formatWiki2019, formatWiki2016, formatBU, formatCLF, formatJSON, formatW3C, formatSquid, formatEdgio,
	}
}

var formatAliases = map[string]string{
	"lrb": formatWebcachesim, "oracle": formatOracle, "json": formatJSON, "common": formatCLF,
	"combined": formatCLF, "cloudfront": formatW3C, "iis": formatW3C, "bu98": formatBU,
}

// formatNamed returns the one of valid that name spells.
func formatNamed(name string, valid []string) (string, error) {
	want := normalName([]byte(name))
	for _, format := range valid {
		if strings.EqualFold(format, want) || formatAliases[want] == format {
			return format, nil
		}
	}
	return "", fmt.Errorf("unknown format %q; valid: %s", name, strings.Join(valid, ", "))
}

// settings are validated options, with the state that one reader's files share.
type settings struct {
	Options
	named     map[field]string // Columns
	from, to  *Request
	fullSizes map[uint64]int64 // by ID, for FullSize
	skipped   map[string]int64 // lines by reason
	firstBad  error            // the first malformed line that was skipped
}

func newSettings(o Options) (*settings, error) {
	s := &settings{Options: o, named: map[field]string{}, fullSizes: map[uint64]int64{}, skipped: map[string]int64{}}
	var err error
	if o.Format != "" {
		if s.Format, err = formatNamed(o.Format, Formats()); err != nil {
			return nil, err
		}
	}
	for name, column := range o.Columns {
		f, ok := columnOptions[name]
		if !ok {
			return nil, fmt.Errorf("unknown column %q; valid: %s", name, strings.Join(slices.Sorted(maps.Keys(columnOptions)), ", "))
		}
		s.named[f] = column
	}
	if o.TimeUnit < 0 {
		return nil, fmt.Errorf("time unit %v is negative", o.TimeUnit)
	}
	if s.from, err = parseBound(o.From); err != nil {
		return nil, err
	}
	if s.to, err = parseBound(o.To); err != nil {
		return nil, err
	}
	return s, nil
}

func parseBound(text string) (*Request, error) {
	if text == "" {
		return nil, nil
	}
	at, err := parseStamp([]byte(text))
	return &Request{Time: at.seconds, Nanos: at.nanos}, err
}

// inWindow reports whether r is between From and To, and counts it if not.
func (s *settings) inWindow(r *Request) bool {
	if s.from != nil && r.before(s.from) || s.to != nil && !r.before(s.to) {
		s.skipped[string(skipTime)]++
		return false
	}
	return true
}
