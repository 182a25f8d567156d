package traces

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// separators are tried in this order. A space comes last because cells hold
// spaces more often than any other.
var separators = []byte{'\t', ';', ',', '|', ' '}

// headerDepth is how many lines of titles may stand above a header.
const headerDepth = 20

// positional gives the columns of the formats that have no header.
var positional = map[string]columns{
	formatWebcachesim: {fieldTime: 1, fieldKey: 2, fieldSize: 3},
	formatClient:      {fieldTime: 1, fieldKey: 2},
	formatOrigin:      {fieldKey: 1, fieldSize: 2},
	formatIDs:         {fieldKey: 1},
}

// A row is a sampled line, cut into cells.
type row struct {
	sampleLine
	cells   [][]byte
	numeric int // cells that hold a number or a time
}

func cutRows(lines []sampleLine, separator byte) []row {
	var rows []row
	for _, line := range lines {
		// Each row has its own cutter, which owns the cells.
		cells, err := (&cutter{separator: separator}).cut(line.text)
		if err != nil {
			cells = [][]byte{line.text}
		}
		r := row{sampleLine: line, cells: cells}
		for _, cell := range cells {
			if looksNumeric(cell) {
				r.numeric++
			}
		}
		if filled(cells) > 0 {
			rows = append(rows, r)
		}
	}
	return rows
}

// tableDialect works out a table's separator and columns from its first lines.
func tableDialect(sample sample, s *settings) (*dialect, error) {
	t, d := findHeader(sample, s)
	if t == nil {
		var err error
		if t, d, err = guessColumns(sample, s); err != nil {
			return nil, err
		}
	}
	t.needed = t.columns.last()
	if hint := unitHint(t, sample, s); hint != "" {
		d.note = strings.TrimPrefix(d.note+"; "+hint, "; ")
	}
	d.split = t.split
	d.setFields(&t.columns)
	if len(s.Hosts) == 0 && !s.FullSize && (s.TimeUnit == 0 || s.TimeUnit == time.Second) {
		d.plain = newPlainLayout(t)
	}
	return d, nil
}

// unitHint speaks up about times too large for Unix seconds. A trace's clock may
// be any count, so unlike a log's it is not converted unasked.
func unitHint(t *table, sample sample, s *settings) string {
	var rec record
	if s.TimeUnit != 0 || t.split(sample.lines[len(sample.lines)-1].text, &rec) != nil {
		return ""
	}
	if at, err := parseStamp(rec[fieldTime]); err == nil && at.epochUnit() != time.Second {
		return fmt.Sprintf("its times are taken as seconds, but look like Unix times for --time-unit %v", at.epochUnit())
	}
	return ""
}

// bestSeparator picks the separator that lays bare the most numbers.
func bestSeparator(lines []sampleLine) (best byte, rows []row) {
	most := -1
	for _, separator := range separators {
		cut, numeric := cutRows(lines, separator), 0
		for _, r := range cut {
			numeric += r.numeric
		}
		if numeric > most && (separator == ' ' || usualWidth(cut) > 1) {
			best, rows, most = separator, cut, numeric
		}
	}
	return best, rows
}

// usualWidth returns the most common number of cells; of equals, the largest.
func usualWidth(rows []row) int {
	counts, usual := map[int]int{}, 0
	for _, r := range rows {
		n := filled(r.cells)
		if counts[n]++; cmp.Or(counts[n]-counts[usual], n-usual) > 0 {
			usual = n
		}
	}
	return usual
}

// guessColumns lays out a table that has no header.
func guessColumns(sample sample, s *settings) (*table, *dialect, error) {
	separator, rows := bestSeparator(sample.lines)
	t := &table{cutter: cutter{separator: separator}, width: usualWidth(rows)}
	d := &dialect{format: s.Format}
	for i := 0; i < headerDepth && len(rows) > 1 && isTitle(rows[0], rows[len(rows)-1], t.width); i++ {
		d.skipLines, rows = rows[0].number, rows[1:]
		d.note = fmt.Sprintf("line %d taken as a title", d.skipLines)
	}
	if len(rows) == 0 {
		return nil, nil, ErrEmpty
	}
	first := rows[0]
	unknownHeader := first.numeric == 0 && t.width > 1 && rows[len(rows)-1].numeric > 0
	if _, fixed := positional[d.format]; !fixed && len(s.named) > 0 {
		d.format = formatCSV
		if err := t.columns.override(first.cells, s.named); err != nil {
			return nil, nil, &lineError{first.number, fmt.Errorf("%w in %s", err, excerpt(first.text))}
		}
		if !t.columns.hasKey() {
			return nil, nil, errors.New("the id's column is not known; name it with --id-column")
		}
		if unknownHeader {
			d.skipLines = first.number
		}
		return t, d, nil
	} else if !fixed {
		if unknownHeader {
			return nil, nil, &lineError{first.number, fmt.Errorf(
				"%s is neither a request nor a header with known names; name the columns with --time-column, --id-column and --size-column",
				excerpt(first.text))}
		}
		var err error
		if d.format, err = positionalFormat(rows, t.width, s.Role); err != nil {
			return nil, nil, err
		}
		if s.Role == ForInspection && t.width == 2 {
			d.note = `two columns are "time id" with --format client, and "id size" with --format origin`
		} else if t.width > 3 {
			d.note = strings.TrimPrefix(fmt.Sprintf("%s; time, id and size from the first 3 of %d columns", d.note, t.width), "; ")
		}
		if separator == ',' && t.width == 4 && sizesAreSplit(rows) {
			return nil, nil, &lineError{first.number, fmt.Errorf(
				"%s is ambiguous: it may end in one size with a thousands separator; if it has four columns, say --format webcachesim", excerpt(first.text))}
		}
	}
	t.columns = positional[d.format]
	err := t.columns.override(nil, s.named)
	t.width = max(t.width, t.columns.last())
	t.ragged = separator != ',' && t.width >= 3
	if separator == ',' && len(first.cells) >= t.columns.last() {
		// If most sizes are written like 1,234, the usual width is one too many.
		for _, r := range rows {
			t.width = min(t.width, max(len(r.cells), t.columns.last()))
		}
	}
	return t, d, err
}

// sizesAreSplit reports whether every row ends like 1,234. A fourth column that
// stays the same while the third does not is something else, such as a status.
func sizesAreSplit(rows []row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return len(r.cells) != 4 || !grouped.Match(bytes.Join(r.cells[2:], []byte(","))) }) &&
		distinct(rows, 4) >= min(2, distinct(rows, 3))
}

// isTitle reports whether r, at the top of a table whose lines look like data,
// is prose rather than a faulty request.
func isTitle(r, data row, width int) bool {
	return data.numeric > 0 && !isDigit(r.text[0]) && filled(r.cells) != width && r.numeric*2 < len(r.cells) &&
		(r.numeric == 0 || len(r.cells) > width)
}

// distinct counts the different values in a column, numbered from 1.
func distinct(rows []row, column int) int {
	seen := map[string]bool{}
	for _, r := range rows {
		if column <= len(r.cells) {
			seen[string(r.cells[column-1])] = true
		}
	}
	return len(seen)
}
