package traces

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/valyala/fastjson"
)

// A jsonLog reads one JSON object a line.
type jsonLog struct {
	parser  fastjson.Parser
	paths   [fieldCount][]string // nil for a field that the log lacks
	numbers []byte
}

func isJSONObject(line []byte) bool {
	line = bytes.TrimSpace(line)
	return bytes.HasPrefix(line, []byte("{")) && bytes.Contains(line, []byte(`":`))
}

func jsonDialect(sample sample, s *settings) (*dialect, error) {
	j := &jsonLog{}
	var names [][]byte
	var paths [][]string
	var visit func(v *fastjson.Value, path []string)
	visit = func(v *fastjson.Value, path []string) {
		if o, err := v.Object(); err == nil {
			o.Visit(func(key []byte, child *fastjson.Value) { visit(child, append(slices.Clone(path), string(key))) })
		} else if !slices.ContainsFunc(paths, func(p []string) bool { return slices.Equal(p, path) }) {
			var name []byte
			for _, part := range path {
				name = append(append(name, '.'), part...)
			}
			names, paths = append(names, bytes.TrimPrefix(name, []byte("."))), append(paths, path)
		}
	}
	const mostNames = 1000 // where keys are data, every line brings new ones
	for _, line := range sample.lines {
		if v, err := j.parser.ParseBytes(line.text); err == nil && len(names) < mostNames {
			visit(v, nil)
		}
	}
	c, err := findColumns(names, s.named)
	if err != nil {
		return nil, err
	}
	if _, chosen := s.named[fieldKey]; chosen {
		c[fieldRequest] = 0
	} else if without, ok := c.withoutID(names, s.named); ok {
		c = without
	}
	if !c.hasKey() || c.last() > len(names) {
		return nil, errors.New("no JSON field holds a URL or an id under a usual name; name it with --id-column")
	}
	for f, at := range c {
		if at > 0 {
			j.paths[f] = paths[at-1]
		}
	}
	d := &dialect{format: formatJSON, note: c.describe(names), split: j.split, log: true}
	if d.setFields(&c); d.methods && !d.statuses {
		d.note += "; no status was found, so errors count as requests unless --status-column names it"
	}
	return d, nil
}

func (j *jsonLog) split(line []byte, rec *record) error {
	root, err := j.parser.ParseBytes(line)
	if err != nil {
		return fmt.Errorf("%s is not JSON", excerpt(line))
	}
	j.numbers = j.numbers[:0]
	for f, path := range &j.paths {
		if path == nil {
			continue
		}
		switch v := root.Get(path...); {
		case v == nil:
		case v.Type() == fastjson.TypeString:
			rec[f] = v.GetStringBytes()
		case v.Type() == fastjson.TypeNumber:
			start := len(j.numbers)
			j.numbers = v.MarshalTo(j.numbers)
			rec[f] = j.numbers[start:]
		}
	}
	return nil
}
