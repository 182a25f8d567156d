package traces

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// positionalFormat names the format of a table without a header. Two columns are
// read as the role expects, unless their values plainly say otherwise.
func positionalFormat(rows []row, width int, role Role) (string, error) {
	if width == 1 {
		return formatIDs, nil
	}
	if width > 2 {
		return formatWebcachesim, nil
	}
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return len(r.cells) < 2 })
	notReplay, notOrigin := whyNotReplay(rows), whyNotOrigin(rows)
	switch {
	case role == ForSimulation:
		return "", errors.New(`the file has two columns, so either no sizes ("time id") or no request order ("id size"); ` +
			`this needs "time id size" (simcache also takes "time id" with --unit-sizes)`)
	case role == ForReplay && notReplay != "" && notOrigin == "":
		return "", fmt.Errorf(`this looks like the origin's "id size" file, not a "time id" trace: %s; --format client reads it anyway`, notReplay)
	case role == ForOrigin && notOrigin != "" && notReplay == "":
		return "", fmt.Errorf(`this looks like the client's "time id" file, not an "id size" map: %s; --format origin reads it anyway`, notOrigin)
	case role == ForOrigin, role == ForInspection && notReplay != "":
		return formatOrigin, nil
	}
	return formatClient, nil
}

// plainly is the number of lines from which a pattern in them is no accident.
const plainly = 20

// whyNotReplay says why the first of two columns cannot be times, if so.
func whyNotReplay(rows []row) string {
	var times []float64
	for _, r := range rows {
		if at, err := parseStamp(r.cells[0]); err == nil {
			times = append(times, float64(at.seconds))
		} else if id, err := strconv.ParseFloat(string(r.cells[0]), 64); err == nil {
			times = append(times, id)
		}
	}
	if len(times)*2 < len(rows) {
		return "its first column holds no times"
	}
	if len(times) < plainly {
		return ""
	}
	back := 0.0
	for i := 1; i < len(times); i++ {
		back += max(0, times[i-1]-times[i])
	}
	// Times jitter by a small part of their range; ids jump all over theirs.
	if span := slices.Max(times) - slices.Min(times); span > plainly && back > span*float64(len(times))/25 {
		return "its first column jumps back and forth"
	}
	return ""
}

// whyNotOrigin says why two columns cannot be ids and sizes, if so.
func whyNotOrigin(rows []row) string {
	var clashes, notSizes, clocks int
	for i, r := range rows {
		if !looksNumeric(r.cells[1]) {
			notSizes++
		}
		if at, err := parseStamp(r.cells[0]); err == nil && (at.dated || at.nanos > 0) {
			clocks++
		}
		if i > 0 && bytes.Equal(r.cells[0], rows[i-1].cells[0]) && !bytes.Equal(r.cells[1], rows[i-1].cells[1]) {
			clashes++
		}
	}
	var reasons []string
	if notSizes*2 > len(rows) {
		reasons = append(reasons, "its second column holds no sizes")
	}
	if clocks*2 > len(rows) || len(rows) >= plainly && clashes*5 > len(rows) {
		reasons = append(reasons, "its first column runs like a clock")
	}
	return strings.Join(reasons, " and ")
}
