package traces

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode"
)

// begin writes CSV's header once. Any error comes again with the next write.
func (t *Writer) begin(first *Batch) {
	if t.begun || t.format != formatCSV {
		return
	}
	for i, d := range first.Details {
		t.hosts = t.hosts || t.hasHostApart(first.Requests[i].ID, d)
	}
	header := "time,id,size\n"
	if t.begun = true; t.hosts {
		header = "time,id,size,host\n"
	}
	_, _ = t.w.WriteString(header)
}

// hasHostApart reports whether the ID is that of a plain host name and a path.
func (t *Writer) hasHostApart(id uint64, d Detail) bool {
	odd := func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '.' && r != '-' && r != ':'
	}
	t.key = append(append(t.key[:0], d.Host...), d.Key...)
	return len(d.Host) > 0 && d.Host[0] != '-' && !bytes.ContainsFunc(d.Host, odd) && bytes.HasPrefix(d.Key, []byte("/")) && KeyID(t.key) == id
}

func (t *Writer) appendRow(line []byte, r *Request, d Detail) []byte {
	line = append(appendTime(line, r), ',')
	var host []byte
	if t.hosts && t.hasHostApart(r.ID, d) && survivesCSV(d.Key, KeyID(d.Key)) {
		line, host = appendText(line, d.Key), d.Host
	} else {
		line = t.appendKey(line, r.ID, d)
	}
	if line = strconv.AppendInt(append(line, ','), r.Size, 10); t.hosts {
		line = append(append(line, ','), host...)
	}
	return append(line, '\n')
}

func appendTime(line []byte, r *Request) []byte {
	seconds, nanos := r.Time, r.Nanos
	if nanos == 0 {
		return strconv.AppendInt(line, seconds, 10)
	}
	if seconds < 0 {
		line, seconds, nanos = append(line, '-'), -seconds-1, 1e9-nanos
	}
	return bytes.TrimRight(fmt.Appendf(line, "%d.%09d", seconds, nanos), "0")
}

// appendKey writes the key as text where that reads back as the same ID.
func (t *Writer) appendKey(line []byte, id uint64, d Detail) []byte {
	key := d.Key
	if KeyID(key) != id {
		t.key = append(append(t.key[:0], d.Host...), key...)
		key = t.key
	}
	if !survivesCSV(key, id) {
		return strconv.AppendInt(line, int64(id), 10)
	}
	return appendText(line, key)
}

func survivesCSV(key []byte, id uint64) bool {
	_, number := parseInteger(key)
	back, _, err := parseKey(key)
	return !number && err == nil && back == id && !bytes.ContainsAny(key, "\r\n\x00") && len(bytes.TrimSpace(key)) == len(key)
}

func appendText(line, key []byte) []byte {
	// Quotes also stop a spreadsheet that splits at semicolons from starting a cell.
	line = append(line, '"')
	if needsGuard(key) {
		line = append(line, '\'')
	}
	for _, c := range key {
		if line = append(line, c); c == '"' {
			line = append(line, c)
		}
	}
	return append(line, '"')
}
