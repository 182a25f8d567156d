package traces

import (
	"bytes"
	"fmt"
	"regexp"
)

// A logDialect is an access log whose fields have fixed places.
type logDialect struct {
	dialect
	// resembles tells a line of this format from the lines of all others.
	resembles func(line []byte) bool
}

func logDialects(s *settings) []logDialect {
	caches := s.Hosts
	if len(caches) == 0 {
		caches = []string{"cp4006"}
	}
	wiki := func(line []byte, rec *record) error { return splitWiki2016(line, rec, caches) }
	all := []logDialect{
		{dialect: dialect{format: formatCLF, split: splitCLF, timed: true, methods: true, statuses: true}, resembles: resemblesCLF},
		{dialect: dialect{format: formatSquid, split: splitSquid, timed: true, methods: true, statuses: true}, resembles: resemblesSquid},
		{dialect: dialect{format: formatEdgio, split: splitEdgio, timed: true, statuses: true, anyStatus: true, stripQuery: true}, resembles: resemblesEdgio},
		{dialect: dialect{format: formatWiki2016, split: wiki}, resembles: resemblesWiki2016},
		{dialect: dialect{format: formatBU, note: "id from fields 2 and 3, size from field 10", split: (&buSplitter{}).split, skipLines: 1}, resembles: resemblesBU},
	}
	for i := range all {
		all[i].log, all[i].sized = true, true
	}
	return all
}

func notA(format string, line []byte) error {
	return fmt.Errorf("%s is not a line of %s", excerpt(line), format)
}

// words fills dst with the line's first words, and returns how many it found.
func words(line []byte, dst [][]byte) int {
	n := 0
	for len(line) > 0 && n < len(dst) {
		end := 0
		for end < len(line) && (line[end] > ' ' || line[end] != ' ' && line[end] != '\t') {
			end++
		}
		if end > 0 {
			dst[n] = line[:end]
			n++
		}
		line = line[min(end+1, len(line)):]
	}
	return n
}

// splitResult reads the fourth word of Squid's and Edgio's lines, TCP_HIT/200.
func splitResult(line []byte, w [][]byte, rec *record) bool {
	if words(line, w) < len(w) {
		return false
	}
	rec[fieldTime] = w[0]
	rec[fieldCache], rec[fieldStatus], _ = bytes.Cut(w[3], []byte("/"))
	_, ok := parseDigits(rec[fieldStatus])
	return ok && len(rec[fieldCache]) > 0 && !isDigit(w[3][0])
}

// splitSquid reads `time elapsed client CODE/status bytes method url …`.
func splitSquid(line []byte, rec *record) error {
	var w [7][]byte
	if !splitResult(line, w[:], rec) {
		return notA("a Squid log", line)
	}
	rec[fieldSize], rec[fieldMethod], rec[fieldKey] = w[4], w[5], w[6]
	return nil
}

func resemblesSquid(line []byte) bool {
	var rec record
	return splitSquid(line, &rec) == nil && bytes.IndexByte(rec[fieldMethod], '/') < 0
}

// splitEdgio reads `time size port STATUS/code bytes_out url`.
func splitEdgio(line []byte, rec *record) error {
	var w [6][]byte
	if !splitResult(line, w[:], rec) {
		return notA("an Edgio log", line)
	}
	size, sized := parseDigits(w[1])
	if _, sent := parseDigits(w[4]); !sized || !sent {
		return skipSize
	}
	code, _ := parseDigits(rec[fieldStatus])
	if cache := rec[fieldCache]; string(cache) == "NONE" || string(cache) == "CONFIG_NOCACHE" || code < 200 || code > 400 {
		return skipStatus
	}
	if rec[fieldSize], rec[fieldKey] = w[1], w[5]; size == 0 {
		rec[fieldSize] = w[4]
	}
	return nil
}

func resemblesEdgio(line []byte) bool {
	var w [6][]byte
	return splitResult(line, w[:], &record{}) && looksNumeric(w[0])
}

// splitWiki2016 takes the id from column 1 and the size from column 4 of the
// lines whose front cache, the seventh word of column 6, is one of caches.
func splitWiki2016(line []byte, rec *record, caches []string) error {
	cells := bytes.SplitN(line, []byte("\t"), 7)
	if len(cells) < 6 {
		return notA("a Wikimedia 2016 log", line)
	}
	var chain [7][]byte
	if words(cells[5], chain[:]) < len(chain) || !containsFold(caches, chain[6]) {
		return skipHost
	}
	rec[fieldKey], rec[fieldSize] = cells[0], cells[3]
	return nil
}

func resemblesWiki2016(line []byte) bool {
	cells := bytes.SplitN(line, []byte("\t"), 7)
	return len(cells) >= 6 && looksNumeric(cells[0]) && len(cells[5]) > 2 && string(cells[5][:2]) == "cp" && isDigit(cells[5][2])
}

// A buSplitter joins fields 2 and 3 into the key, and takes field 10 as the size.
type buSplitter struct{ key []byte }

func (b *buSplitter) split(line []byte, rec *record) error {
	var w [10][]byte
	if words(line, w[:]) < len(w) {
		return notA("a Boston University 1998 log", line)
	}
	b.key = append(append(b.key[:0], w[1]...), w[2]...)
	if rec[fieldKey], rec[fieldSize] = b.key, w[9]; w[9][0] == '-' {
		return skipSize
	}
	return nil
}

// quotedRequest marks the logs of load balancers and object stores, among others.
var quotedRequest = regexp.MustCompile(`"[A-Z]+ [^"]* HTTP/[\d.]+"`)

// resemblesBU needs a third field that is no size, or the line is "time id size …".
func resemblesBU(line []byte) bool {
	var w [10][]byte
	return !bytes.ContainsAny(line, "\t;") && !bytes.Contains(line, []byte(", ")) && !quotedRequest.Match(line) && words(line, w[:]) == len(w) &&
		!looksNumeric(w[2]) && bytes.IndexByte(w[0], ',') < 0 && looksNumeric(w[9])
}
