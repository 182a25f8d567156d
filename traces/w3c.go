package traces

import (
	"bytes"
	"errors"
	"fmt"
)

var w3cDirective = []byte("#Fields:")

// A w3cLog follows the "#Fields:" directives of a W3C extended log.
type w3cLog struct {
	named   map[field]string
	columns columns
	width   int
	sized   bool  // every directive must name a size
	fault   error // why the current directive is of no use
	cells   [][]byte
}

func w3cDialect(sample sample, s *settings) (*dialect, error) {
	if sample.w3cFields == nil {
		return nil, errors.New(`a W3C log must start with a "#Fields:" line`)
	}
	w := &w3cLog{named: s.named, sized: true}
	if w.setFields(bytes.Fields(sample.w3cFields)); s.Role == ForReplay || s.Role == ForInspection {
		w.sized = w.fault == nil // by default, IIS logs no sizes
	}
	w.fault = errors.New(`no "#Fields:" line comes before this one`)
	return &dialect{format: formatW3C, split: w.split, log: true, comments: true, timed: true, sized: w.sized, methods: true, statuses: true}, nil
}

func (w *w3cLog) split(line []byte, rec *record) error {
	if line[0] == '#' {
		if names, ok := bytes.CutPrefix(line, w3cDirective); ok {
			w.setFields(bytes.Fields(names))
		}
		return errNoRequest
	}
	if w.fault != nil {
		return w.fault
	}
	w.cells = w.cells[:0]
	cells := bytes.FieldsSeq(line)
	if bytes.IndexByte(line, '\t') >= 0 {
		cells = bytes.SplitSeq(line, []byte("\t"))
	}
	for cell := range cells {
		w.cells = append(w.cells, bytes.TrimSpace(cell))
	}
	if len(w.cells) < w.width {
		return fmt.Errorf("expected %d fields, found %d", w.width, len(w.cells))
	}
	w.columns.fill(rec, w.cells)
	return nil
}

func (w *w3cLog) setFields(names [][]byte) {
	w.columns, w.fault = findColumns(names, w.named)
	w.width = max(len(names), w.columns.last())
	var has dialect
	if has.setFields(&w.columns); w.fault == nil && (!w.columns.hasKey() || w.sized && !has.sized || !has.timed) {
		w.fault = errors.New(`the "#Fields:" line lacks a time, a URL (cs-uri-stem) or a size (sc-bytes)`)
	}
}
