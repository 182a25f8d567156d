package traces_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cachetwin/cachetwin/traces"
)

// fuzzFormats checks that any text gives an error or sound requests, and that
// those survive CSV. An empty format is told from the content.
func fuzzFormats(f *testing.F, formats ...string) {
	for _, c := range formatCases {
		for i, format := range formats {
			if format == c.format || format == "" {
				f.Add(c.text, uint8(i))
			}
		}
	}
	f.Fuzz(func(t *testing.T, text string, pick uint8) {
		o := traces.Options{Format: formats[int(pick&15)%len(formats)], Role: traces.Role(pick >> 4 & 3), SkipBad: pick&64 != 0, FullSize: pick&128 != 0, Details: true}
		got := read(text, o)
		if got.err != nil {
			return
		}
		if len(got.requests) == 0 || len(got.keys) != len(got.requests) ||
			slices.ContainsFunc(got.requests, func(r traces.Request) bool { return r.Size < 0 || r.Size > traces.MaxSize || r.Nanos >= 1e9 }) {
			t.Fatalf("read %s", got)
		}
		o.Stdin = strings.NewReader(text)
		src, _ := traces.Open([]string{"-"}, o)
		written, err := write(src, "csv")
		if back := read(written, traces.Options{}); err != nil || !slices.Equal(back.requests, got.requests) {
			t.Fatalf("read %s, but %s from %q", got, back, written)
		}
	})
}

func FuzzDetection(f *testing.F) { fuzzFormats(f, "") }
func FuzzTables(f *testing.F) {
	fuzzFormats(f, "webcachesim", "client", "origin", "ids", "csv", "tsv", "wikimedia2019")
}
func FuzzOracleGeneral(f *testing.F) { fuzzFormats(f, "oracleGeneral") }
func FuzzCommonLog(f *testing.F)     { fuzzFormats(f, "clf") }
func FuzzJSONLines(f *testing.F)     { fuzzFormats(f, "jsonl") }
func FuzzW3C(f *testing.F)           { fuzzFormats(f, "w3c") }
func FuzzFixedLogs(f *testing.F)     { fuzzFormats(f, "squid", "edgio", "wikimedia2016", "bu1998") }

// FuzzFastPath compares it with the general path, which a filter for full sizes
// forces without changing a plain trace.
func FuzzFastPath(f *testing.F) {
	f.Add("1 -9223372036854775808 1125899906842624 x\n12345678 18446744073709551615 007\n", uint8(0))
	f.Add("1,2,3\n4,5,6,\n", uint8(2))
	f.Fuzz(func(t *testing.T, text string, pick uint8) {
		padding := strings.Repeat([]string{"1 1 1\n", "1\t1\t1\t1\n", "1,1,1\n", "1,1,1,a\n", "1\n"}[pick%5], 210)
		text = padding + text + padding
		if fast, general := read(text, traces.Options{}), read(text, traces.Options{FullSize: true}); fast.String() != general.String() {
			t.Fatalf("the fast path gives %s, the general one %s", fast, general)
		}
	})
}
