package traces

import (
	"bytes"
	"errors"
	"fmt"
)

// sampleLines is the most lines that are looked at to tell a format.
const sampleLines = 200

// ErrEmpty is wrapped by the error for a trace that gives no request.
var ErrEmpty = errors.New("the trace is empty: it holds no usable request")

type sampleLine struct {
	number int
	text   []byte
}

// A sample is the start of a text file.
type sample struct {
	lines     []sampleLine // neither blank nor comments
	comment   sampleLine   // the last comment above them, without its '#'
	w3cFields []byte       // the names in the last "#Fields:" line above them, or nil
}

// takeSample reads past any number of leading comments and blank lines, and
// leaves the sampled lines unread.
func takeSample(l *lineBuffer) (sample, error) {
	var s sample
	for {
		if err := l.fill(); err != nil {
			return s, err
		}
		for ahead := *l; len(ahead.lines) > 0 && len(s.lines) < sampleLines; {
			line := ahead.next()
			switch {
			case len(line) == 0:
			case line[0] != '#':
				s.lines = append(s.lines, sampleLine{ahead.number, bytes.Clone(line)})
			case len(s.lines) == 0:
				s.comment = sampleLine{ahead.number, bytes.Clone(bytes.TrimLeft(line, "# "))}
				if names, ok := bytes.CutPrefix(line, w3cDirective); ok {
					s.w3cFields = append([]byte{}, names...)
				}
			}
		}
		if len(s.lines) > 0 || s.w3cFields != nil {
			return s, nil
		}
		l.number += bytes.Count(l.lines, []byte("\n"))
	}
}

// detect returns the dialect of the format that s names, or else of the one
// that the sample is in.
func detect(sample sample, s *settings) (*dialect, error) {
	if s.Format == formatW3C || s.Format == "" && sample.w3cFields != nil {
		return w3cDialect(sample, s)
	}
	if len(sample.lines) == 0 {
		return nil, ErrEmpty
	}
	// A table's cells may hold anything, whole lines of a log included.
	if t, d := findHeader(sample, s); s.Format == "" && t != nil && t.separator != ' ' && d.skipLines == sample.lines[0].number && !isJSONObject(sample.lines[0].text) {
		return tableDialect(sample, s)
	}
	// Real logs hold much junk, and at times a few lines of another format.
	const enough = 0.25
	json := share(sample, isJSONObject)
	for _, d := range logDialects(s) {
		if d.format != s.Format && (s.Format != "" || s.named[fieldKey] != "" || share(sample, d.resembles) < max(enough, json)) {
			continue
		} else if len(s.named) > 0 {
			return nil, fmt.Errorf("the fields of %s have fixed places; to read the file as a table, name its id's column too, and no format", d.format)
		}
		return &d.dialect, nil
	}
	if s.Format == formatJSON || s.Format == "" && json > 0 {
		return jsonDialect(sample, s)
	}
	if first := string(bytes.TrimSpace(sample.lines[0].text)); first == "[" || first == "{" {
		return nil, errors.New("JSON is read only with one whole object on each line; jq -c writes it so")
	}
	for _, line := range sample.lines {
		if bytes.IndexByte(line.text, 0) >= 0 && !s.SkipBad {
			return nil, &lineError{line.number, errors.New("this is binary data, but not in the oracleGeneral format")}
		}
	}
	return tableDialect(sample, s)
}

// share returns the part of the sampled lines that match.
func share(sample sample, match func(line []byte) bool) float64 {
	n := 0
	for _, line := range sample.lines {
		if match(line.text) {
			n++
		}
	}
	return float64(n) / float64(len(sample.lines))
}

// checkFields refuses a format that lacks what the caller needs, or filters by.
func checkFields(d *dialect, s *settings) error {
	if len(s.Methods) > 0 && !d.methods {
		return fmt.Errorf("the file, read as %s, has no methods to filter by", d.format)
	} else if len(s.Statuses) > 0 && !d.statuses {
		return fmt.Errorf("the file, read as %s, has no statuses to filter by", d.format)
	} else if s.From+s.To != "" && !d.timed {
		return fmt.Errorf("the file, read as %s, has no times to filter by", d.format)
	}
	needsSizes := s.Role == ForOrigin || s.Role == ForSimulation && d.format != formatIDs
	if needsSizes && !d.sized {
		return fmt.Errorf("the file, read as %s, has no sizes; if it has a column of sizes, name it with --size-column", d.format)
	}
	return nil
}
