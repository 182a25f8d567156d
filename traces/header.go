package traces

import (
	"bytes"
	"slices"
)

// findHeader returns nil unless a line near the top names the key's column.
func findHeader(sample sample, s *settings) (*table, *dialect) {
	top := sample.lines[:min(headerDepth, len(sample.lines))]
	if c := sample.comment; c.text != nil {
		top = append([]sampleLine{c}, top...)
	}
	var best *table
	var at row
	found := 0
	for _, separator := range separators {
		for _, r := range cutRows(top, separator) {
			if mostlyNumbers := r.numeric*2 >= len(r.cells); mostlyNumbers && isDigit(r.text[0]) {
				break // the data has begun
			} else if mostlyNumbers {
				continue
			}
			if separator == ' ' && best != nil && r.number == at.number {
				continue // the spaces are within that header's names
			}
			c, err := findColumns(r.cells, s.named)
			n := c.foundByName(s.named)
			score := n
			if n > 1 && n == len(r.cells) {
				score += int(fieldCount) // no title or cell that merely holds such words does better
			}
			if err == nil && c.hasKey() && c.last() <= len(r.cells) && score > found && fitsHeader(sample, r, separator, n) {
				best = &table{cutter: cutter{separator: separator}, columns: c, header: r.cells, width: len(r.cells)}
				at, found = r, score
			}
		}
	}
	if best == nil {
		return nil, nil
	}
	best.checkNames(cutRows(linesAfter(sample, at), best.separator), s)
	d := &dialect{format: formatCSV, note: best.columns.describe(at.cells), skipLines: at.number}
	d.spans = best.separator == ',' || best.separator == ';'
	switch {
	case bytes.Contains(at.text, []byte("relative_unix")):
		d.format = formatWiki2019
	case best.separator == '\t':
		d.format = formatTSV
	case len(at.cells) == 1:
		d.format, best.separator = formatIDs, ' '
	}
	return best, d
}

// fitsHeader tells a header from a title or a comment that happens to hold a
// column's name. known is the number of names in r that mean something.
func fitsHeader(sample sample, r row, separator byte, known int) bool {
	if r.number == sample.comment.number {
		below := cutRows(sample.lines[:1], separator)
		return known >= min(len(r.cells), 3) && known > 1 && len(below) > 0 && len(below[0].cells) == len(r.cells) && below[0].numeric > 0
	}
	if known > 1 {
		return true
	}
	best, rows := bestSeparator(linesAfter(sample, r))
	return len(rows) == 0 || usualWidth(rows) == len(r.cells) && (best == separator || len(r.cells) == 1)
}

func linesAfter(sample sample, r row) []sampleLine {
	return slices.DeleteFunc(slices.Clone(sample.lines), func(l sampleLine) bool { return l.number <= r.number })
}

// checkNames passes over the usual names that the rows below them belie.
func (t *table) checkNames(rows []row, s *settings) {
	without, ok := t.columns.withoutID(t.header, s.named)
	if url := max(without[fieldKey], without[fieldRequest]); ok && distinct(rows, t.columns[fieldKey]) == len(rows) && distinct(rows, url) < len(rows) {
		t.columns = without
	}
	at := t.columns[fieldStatus]
	if at > 0 && s.named[fieldStatus] == "" && !slices.ContainsFunc(rows, func(r row) bool { return at <= len(r.cells) && looksNumeric(r.cells[at-1]) }) {
		t.columns[fieldStatus] = 0 // such as "hit" or "ok"
	}
}
