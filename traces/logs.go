package traces

import (
	"bytes"
	"fmt"
)

// A logDialect is an access log whose fields have fixed places.
type logDialect struct {
	dialect
	// resembles tells a line of this format from the lines of all others. Nil
	// means that split does.
	resembles func(line []byte) bool
}

func logDialects(s *settings) []logDialect {
	caches := s.Hosts
	if len(caches) == 0 {
		caches = []string{"cp4006"}
	}
	wiki := func(line []byte, rec *record) error { return splitWiki2016(line, rec, caches) }
	all := []logDialect{
		{dialect: dialect{format: formatCLF, split: splitCLF, timed: true}},
		{dialect: dialect{format: formatSquid, split: splitSquid, timed: true}, resembles: resemblesSquid},
		{dialect: dialect{format: formatEdgio, split: splitEdgio, timed: true, anyStatus: true, stripQuery: true}, resembles: resemblesEdgio},
		{dialect: dialect{format: formatWiki2016, split: wiki}, resembles: resemblesWiki2016},
		{dialect: dialect{format: formatBU, split: (&buSplitter{}).split, skipLines: 1}, resembles: resemblesBU},
	}
	for i := range all {
		all[i].log, all[i].sized = true, true
	}
	return all
}

// recognises allows for much junk, which real logs have.
func (d *logDialect) recognises(sample sample) bool {
	resembles := d.resembles
	if resembles == nil {
		resembles = func(line []byte) bool { return d.split(line, &record{}) == nil }
	}
	return share(sample, resembles) >= 0.25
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

// splitCLF reads `client ident user [time] "request" status size …`.
func splitCLF(line []byte, rec *record) error {
	const name = "Common or Combined Log Format"
	open := bytes.IndexByte(line, '"')
	if open < 0 {
		return notA(name, line)
	}
	front := bytes.TrimRight(line[:open], " \t")
	bracket := bytes.LastIndexByte(front, '[')
	if bracket < 0 || front[len(front)-1] != ']' {
		return notA(name, line)
	}
	rec[fieldTime] = front[bracket+1 : len(front)-1]
	// A URL may hold quotes, so the request ends at the one that a status follows.
	for end := open + 1; ; end++ {
		next := bytes.IndexByte(line[end:], '"')
		if next < 0 {
			return notA(name, line)
		}
		end += next
		var after [2][]byte
		if words(line[end+1:], after[:]) == 2 && (isStatus(after[0]) || isBlank(after[0])) {
			rec[fieldRequest], rec[fieldStatus], rec[fieldSize] = line[open+1:end], after[0], after[1]
			rec[fieldCache] = trailingCacheWord(line)
			return nil
		}
	}
}

// trailingCacheWord finds the cache status that many configurations append.
func trailingCacheWord(line []byte) []byte {
	line = bytes.TrimRight(line, "\" \t")
	const longest = len("REVALIDATED") + 1
	tail := line[max(0, len(line)-longest):]
	for i := len(tail) - 1; i >= 0; i-- {
		if c := tail[i] | 0x20; c < 'a' || c > 'z' {
			if tail[i] == ' ' || tail[i] == '"' || tail[i] == '=' {
				return tail[i+1:]
			}
			break
		}
	}
	return nil
}

func isStatus(s []byte) bool {
	return len(s) == 3 && isDigit(s[0]) && isDigit(s[1]) && isDigit(s[2])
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

// resemblesBU needs a third field that is no size, or the line is "time id size …".
func resemblesBU(line []byte) bool {
	var w [10][]byte
	return !bytes.ContainsAny(line, "\t;") && !bytes.Contains(line, []byte(", ")) && words(line, w[:]) == len(w) &&
		!looksNumeric(w[2]) && bytes.IndexByte(w[0], ',') < 0 && looksNumeric(w[9])
}
