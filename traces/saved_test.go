package traces_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"

	"github.com/cachetwin/cachetwin/internal/testenv"
	"github.com/cachetwin/cachetwin/simcache"
	"github.com/cachetwin/cachetwin/simcache/policy"
	"github.com/cachetwin/cachetwin/traces"
)

func lruCounts(t *testing.T, requests []traces.Request) simcache.Counts {
	t.Helper()
	report, err := simcache.Simulate(t.Context(), traces.FromSlice(requests), []simcache.Run{{Policy: policy.Spec{Name: "LRU"}, Capacity: 50_000}}, simcache.Options{})
	testenv.Check(t, err)
	return report.Results[0].Counts
}

func compress(t *testing.T, kind, text string) string {
	t.Helper()
	var out bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&out)
	var err error
	switch kind {
	case "zstd":
		w, err = zstd.NewWriter(&out)
	case "xz":
		w, err = xz.NewWriter(&out)
	}
	testenv.Check(t, err)
	_, err = io.WriteString(w, text)
	testenv.Check(t, errors.Join(err, w.Close()))
	return out.String()
}

func TestFilesAsPeopleSaveThemGiveTheCleanResult(t *testing.T) {
	requests := generate(t, traces.Workload{Requests: 12_000, Objects: 900, Alpha: 0.8, Sizes: traces.Sizes{Distribution: "pareto", Shape: 1, Min: 50, Max: 9000}})
	// In a layout, <T>, <I> and <S> stand for a request's numbers, and <D> and <Z> for its date.
	lay := func(layout string) string {
		var text strings.Builder
		for _, r := range requests {
			date := time.Unix(r.Time, 0).UTC().Format(time.DateTime)
			text.WriteString(strings.NewReplacer("<T>", fmt.Sprint(r.Time), "<I>", fmt.Sprint(r.ID), "<S>", fmt.Sprint(r.Size),
				"<D>", date, "<Z>", strings.Replace(date, " ", "T", 1)+"Z").Replace(layout))
		}
		return text.String()
	}
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
		testenv.Check(t, err)
		return encoded
	}
	clean, csv := lay("<T> <I> <S>\n"), "time,id,size\n"+lay("<T>,<I>,<S>\n")
	half := strings.Index(clean[len(clean)/2:], "\n") + len(clean)/2 + 1
	want := lruCounts(t, requests)
	for name, text := range map[string]string{
		"clean": clean, "CRLF": lay("<T> <I> <S>\r\n"), "CR": lay("<T> <I> <S>\r"), "no final newline": strings.TrimSpace(clean),
		"byte-order marks": "\ufeff" + clean[:half] + "\ufeff" + clean[half:], "mark before header": "\ufeff" + csv,
		"UTF-16": utf16(unicode.LittleEndian, unicode.UseBOM, lay("<T>\t<I>\t<S>\r\n")), "UTF-16 unmarked": utf16(unicode.BigEndian, unicode.IgnoreBOM, csv),
		"tabs": lay("<T>\t<I>\t<S>\n"), "runs of spaces": lay("  <T>   <I> \t <S> \n"), "commas": lay("<T>, <I>, <S>\n"), "semicolons": lay("<T>;<I>;<S>;\n"),
		"quotes": `"time","id","size"` + "\n" + lay(`"<T>","<I>","<S>"`+"\n"), "blank lines": "\n\n" + lay("<T> <I> <S>\n \n"), "empty rows": csv + ",,\n,,\n",
		"comments": strings.Repeat("# made by a tool, 2024\n", 9000) + lay("<T> <I> <S> # x\n#\n"), "commented header": "# size id time\n" + lay("<S> <I> <T>\n"),
		"header": "SIZE Time Id\n" + lay("<S> <T> <I>\n"), "repeated header": csv + "time,id,size\n",
		"title": "Requests of May 2024, by id\n\n" + csv, "padded title": "sep=;\nExport;;\nTime;Key;Size\n" + lay("<T>;<I>;<S>\n"),
		"title alone": "A trace of our site\n" + clean, "dated title": "2024 requests\n" + csv,
		"extra columns": lay("<T> <I> <S> 7 x\n"), "more columns": "n,time,id,note,size,more\n" + lay("1,<T>,<I>,\"a, b\",<S>,\n"),
		"notes of several lines": "time,note,id,size\r\n" + lay("<T>,\"a\n\n1,\"\"2\"\",3,4\n\",<I>,<S>\r\n"),
		"fractions":              lay("<T>.25 <I> <S>\n"), "decimal commas": lay("<T>,25;<I>;<S>,0\n"), "floats": lay("<T>.0,<I>.0,<S>.0\n"),
		"ISO 8601": lay("<Z> <I> <S>\n"), "spaced dates": lay("<D> <I> <S>\n"), "dates in CSV": lay("<D>,<I>,<S>\n"),
		"text keys": lay("<T> k<I> <S>\n"), "Latin-1 URLs": lay("<T> /caf\xe9/<I> <S>\n"),
		"gzip": compress(t, "gzip", clean[:half]) + compress(t, "gzip", clean[half:]), "zstd": compress(t, "zstd", csv), "xz": compress(t, "xz", clean),
	} {
		got := read(text, traces.Options{})
		if got.err != nil {
			t.Errorf("%s: %v", name, got.err)
		} else if counts := lruCounts(t, got.requests); counts != want || got.requests[11_999].Time != 11 {
			t.Errorf("%s: %+v up to time %d, want %+v", name, counts, got.requests[len(got.requests)-1].Time, want)
		}
	}
}

func TestCutOffCompressionIsAnError(t *testing.T) {
	// This is "1 2 3\n" after bzip2.
	bzipped, err := base64.StdEncoding.DecodeString("QlpoOTFBWSZTWfSq++8AAAHYAAAQQAA4ACAAIYNBmgMYXF3JFOFCQ9Kr77w=")
	testenv.Check(t, err)
	text := strings.Repeat("1 2 3\n", 50)
	for kind, packed := range map[string]string{"bzip2": string(bzipped), "gzip": compress(t, "gzip", text), "zstd": compress(t, "zstd", text), "xz": compress(t, "xz", text)} {
		if got := read(packed, traces.Options{}); !strings.HasPrefix(got.String(), "1 2 3") {
			t.Errorf("%s gives %s", kind, got)
		}
		for n := 6; n < len(packed); n++ {
			if got := read(packed[:n], traces.Options{SkipBad: true}); !strings.Contains(got.String(), kind+" data is cut off") {
				t.Errorf("%s cut at %d of %d gives %.50s", kind, n, len(packed), got)
			}
		}
	}
}

func TestSeveralFilesAreReadInTimeOrder(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"log": "7 g 1\n8 h 1\n", "log.1": "time,id,size\n3,c,1\n6,f,1\n", "log.10.gz": compress(t, "gzip", "1 a 1\n2 b 1\n"),
		"other-server": "3 d 1\n5 e 1\n", "just-rotated": "", ".hidden": "junk",
	} {
		testenv.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	if got := readFiles([]string{dir}, traces.Options{Details: true}); !slices.Equal(got.keys, strings.Fields("a b c d e f g h")) {
		t.Errorf("got %s", got)
	}
	ids := []string{testenv.WriteFile(t, "b", "5\n6\n"), testenv.WriteFile(t, "a", "7\n")}
	if got := readFiles(ids, traces.Options{}); got.String() != "0 5 1|1 6 1|2 7 1" {
		t.Errorf("files without times give %s", got)
	}
	if got := readFiles(append(ids, dir), traces.Options{}); !strings.Contains(got.String(), "cannot be one trace") {
		t.Errorf("files with and without times give %s", got)
	}
}
