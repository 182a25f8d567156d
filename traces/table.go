package traces

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"
)

// A cutter splits lines into cells. The separator ' ' stands for any run of
// spaces and tabs.
type cutter struct {
	separator byte
	cells     [][]byte
	unquoted  []byte
}

var (
	errOpenQuote  = errors.New("a quote is not closed")
	errAfterQuote = errors.New("text follows a closing quote")
)

// cut returns trimmed, unquoted cells that are valid until the next call.
func (c *cutter) cut(line []byte) ([][]byte, error) {
	if c.separator != ' ' && bytes.IndexByte(line, '"') < 0 {
		return c.cutUnquoted(line), nil
	}
	c.cells, c.unquoted = c.cells[:0], c.unquoted[:0]
	for {
		for len(line) > 0 && (line[0] == ' ' || line[0] == '\t' && c.separator != '\t') {
			line = line[1:]
		}
		if c.separator == ' ' && (len(line) == 0 || line[0] == '#') {
			return c.cells, nil
		}
		var cell []byte
		quoted := len(line) > 0 && line[0] == '"'
		if quoted {
			var closed bool
			if cell, line, closed = c.unquote(line[1:]); !closed {
				return nil, errOpenQuote
			}
		}
		end := c.cellEnd(line)
		if rest := bytes.TrimSpace(line[:end]); !quoted {
			cell = rest
		} else if cell = bytes.TrimSpace(cell); len(rest) > 0 {
			return nil, errAfterQuote
		}
		c.cells = append(c.cells, cell)
		if end == len(line) {
			return c.cells, nil
		}
		line = line[end+1:]
	}
}

func (c *cutter) cutUnquoted(line []byte) [][]byte {
	cells := c.cells[:0]
	for more := true; more; {
		cell, end := line, bytes.IndexByte(line, c.separator)
		if more = end >= 0; more {
			cell, line = line[:end], line[end+1:]
		}
		if n := len(cell); n > 0 && (int8(cell[0]) <= ' ' || int8(cell[n-1]) <= ' ') {
			cell = bytes.TrimSpace(cell)
		}
		cells = append(cells, cell)
	}
	c.cells = cells
	return cells
}

func (c *cutter) cellEnd(line []byte) int {
	for i, b := range line {
		if b == c.separator && !splitsDateFromTime(line, i) || b == '\t' && c.separator == ' ' {
			return i
		}
	}
	return len(line)
}

// splitsDateFromTime reports whether cell[i] is the space in "2024-01-31 09:00".
func splitsDateFromTime(cell []byte, i int) bool {
	return i == len(time.DateOnly) && cell[i] == ' ' && cell[4] == '-' && cell[7] == '-' && len(cell) > i+3 && cell[i+3] == ':'
}

// unquote reads up to the closing quote, in which "" stands for one quote.
func (c *cutter) unquote(s []byte) (cell, rest []byte, closed bool) {
	start := len(c.unquoted)
	for {
		text, after, found := bytes.Cut(s, []byte(`"`))
		c.unquoted = append(c.unquoted, text...)
		if !found || len(after) == 0 || after[0] != '"' {
			return c.unquoted[start:], after, found
		}
		c.unquoted, s = append(c.unquoted, '"'), after[1:]
	}
}

// filled counts cells up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// A table is a trace in columns.
type table struct {
	cutter
	columns columns
	header  [][]byte
	needed  int  // cells up to the last that is used
	width   int  // cells in a line
	ragged  bool // lines may have more cells than width
}

func (t *table) split(line []byte, rec *record) error {
	cells, err := t.cut(line)
	if err != nil {
		return err
	}
	n := filled(cells)
	switch {
	case n == 0, len(t.header) > 0 && bytes.Equal(cells[0], t.header[0]) && slices.EqualFunc(cells, t.header, bytes.Equal):
		return errNoRequest
	case len(cells) < t.needed:
		return fmt.Errorf("expected %d columns, found %d in %s", t.width, len(cells), excerpt(line))
	case n > t.width && !t.ragged:
		hint := ""
		if t.separator == ',' {
			hint = "; a comma inside a value, as in 1,234, is ambiguous"
		}
		return fmt.Errorf("expected %d columns, found %d in %s%s", t.width, n, excerpt(line), hint)
	}
	t.columns.fill(rec, cells)
	if t.header != nil {
		rec[fieldKey] = unguardCell(rec[fieldKey])
	}
	return nil
}

// needsGuard reports whether a spreadsheet could take a cell for a formula, or
// a reader could take it for one that was guarded.
func needsGuard(cell []byte) bool {
	cell = bytes.TrimLeft(cell, "'")
	return len(cell) > 0 && bytes.IndexByte([]byte("=+-@\t\r"), cell[0]) >= 0
}

// unguardCell drops the apostrophe with which a Writer keeps a cell as text.
func unguardCell(cell []byte) []byte {
	if len(cell) > 0 && cell[0] == '\'' && needsGuard(cell) {
		return cell[1:]
	}
	return cell
}
