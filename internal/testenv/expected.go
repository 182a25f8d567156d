package testenv

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
)

// An Expectation is a result of a peer that a policy must reproduce.
type Expectation struct {
	Peer, Trace, Policy string
	Capacity            int64
	Params              map[string]string
	Requests            int64
	// The hit ratio must lie from Low to High. So must the byte hit ratio, from
	// ByteLow to ByteHigh.
	Low, High, ByteLow, ByteHigh float64
}

func (e Expectation) String() string {
	return fmt.Sprintf("%s on %s at %d %v, by %s", e.Policy, e.Trace, e.Capacity, e.Params, e.Peer)
}

// Expectations reads the tables of webcachesim's and libCacheSim's results.
func Expectations() (all []Expectation, err error) {
	for _, peer := range []string{"webcachesim", "libcachesim"} {
		rows, err := referenceTable(peer + ".tsv")
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			e := Expectation{
				Peer: peer, Trace: row["trace"], Policy: row["policy"], Params: map[string]string{},
				Capacity: int64(row.number("capacity")), Requests: int64(row.number("requests")), ByteHigh: 1,
			}
			if name, value, ok := strings.Cut(row["params"], "="); ok {
				e.Params[name] = value
			}
			if peer == "webcachesim" {
				ratio := row.number("hits") / row.number("requests")
				e.Low, e.High = ratio-row.number("tolerance"), ratio+row.number("tolerance")
			} else {
				e.allow(1-row.number("miss_ratio"), 1-row.number("byte_miss_ratio"))
			}
			all = append(all, e)
		}
	}
	return all, nil
}

// allow sets the range around libCacheSim's ratios. Policies that sample or learn
// may be any amount better, and may trade bytes for objects in another way.
func (e *Expectation) allow(ratio, byteRatio float64) {
	var tolerance float64
	switch e.Policy {
	case "lru", "fifo", "clock", "sieve", "belady":
		tolerance = 0.0005
	case "s3fifo", "arc", "twoq", "lfu":
		tolerance = 0.005
	default:
		e.Low, e.High = ratio-0.015, 1
		return
	}
	e.Low, e.High, e.ByteLow, e.ByteHigh = ratio-tolerance, ratio+tolerance, byteRatio-tolerance, byteRatio+tolerance
}

// A row is a line of a table, by column name.
type row map[string]string

// number returns a cell's value, or NaN, which no comparison accepts.
func (r row) number(column string) float64 {
	n, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		return math.NaN()
	}
	return n
}

func referenceTable(name string) (rows []row, err error) {
	path, err := ReferenceFile("reference", name)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for _, line := range lines[1:] {
		r, cells := row{}, strings.Split(line, "\t")
		for i, column := range strings.Split(lines[0], "\t")[:len(cells)] {
			r[column] = cells[i]
		}
		rows = append(rows, r)
	}
	return rows, err
}
