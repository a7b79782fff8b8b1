package results_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/pagebench/pagebench/results"
)

func TestParseSize(t *testing.T) {
	for text, want := range map[string]results.Size{
		"2M": 2 << 20, "2m": 2 << 20, "2MB": 2 << 20, "2MiB": 2 << 20, "2Mi": 2 << 20, "2048kB": 2 << 20, "2048 kB": 2 << 20,
		"2097152": 2 << 20, "1.5G": 3 << 29, "16G": 16 << 30, "0": 0, "010": 10, "0.1K": 103, "1P": 1 << 50,
	} {
		if got, err := results.ParseSize(text); got != want || err != nil {
			t.Errorf("ParseSize(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "M", "-1M", "1,5G", "1.5", "1e9", "0x10", "2X", "2P", "18446744073709551616", "NaN"} {
		if got, err := results.ParseSize(text); err == nil {
			t.Errorf("ParseSize(%q) = %d, want an error", text, got)
		}
	}
}

func FuzzParseSize(f *testing.F) {
	for _, seed := range []string{"64M", "1.5G", "1023", "2048 kB", "thp:2M"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if pages, err := results.ParsePages(text); err == nil {
			if again, _ := results.ParsePages(string(pages)); again != pages {
				t.Errorf("%q is %q, which is %q", text, pages, again)
			}
		}
		size, err := results.ParseSize(text)
		if again, _ := results.ParseSize(size.String()); err == nil && again != size {
			t.Errorf("%q is %d, but its name %q is %d", text, size, size, again)
		}
	})
}

func TestParsePages(t *testing.T) {
	for text, want := range map[string]results.Pages{
		"4096": "4K", "THP:2048kB": "thp:2M", " hugetlb:1g": "hugetlb:1G", "Default": "default", "16G": "16G",
		"3M": "", "thp": "", "thp:": "", ":2M": "", "huge:2M": "", "4K#2": "", "0": "", "thp:thp:2M": "",
	} {
		if got, err := results.ParsePages(text); got != want || (err == nil) != (want != "") {
			t.Errorf("ParsePages(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
	if twin := results.Pages("thp:2M#2"); twin.Size() != 2<<20 || twin.Requested() != "thp:2M" {
		t.Errorf("%s has size %d and requests %s", twin, twin.Size(), twin.Requested())
	}
}

func smallRun(t testing.TB, host string) string {
	t.Helper()
	arm := results.Arm{Region: results.Mmap, Pages: "4K", RegionBytes: results.MiB}
	var file bytes.Buffer
	writer, err := results.NewWriter(&file, results.Header{
		Host: results.Host{Name: host, BasePageBytes: 4096},
		Plan: results.Plan{Rounds: 2, Arms: []results.Arm{arm}},
	})
	for round := 1; err == nil && round <= 2; round++ {
		err = writer.Append(results.Trial{Round: round, Arm: arm, Workloads: []results.Workload{results.Chase},
			Samples: []results.Sample{
				{Workload: results.Chase, Metric: results.Time, Value: 1.25, Unit: results.NsPerAccess, Obtained: 1},
			}})
	}
	if err != nil || writer.End(results.End{Finished: time.Unix(1, 0).UTC()}) != nil {
		t.Fatal("cannot write to memory", err)
	}
	return file.String()
}

func read(text string) (*results.Run, error) { return results.Read(strings.NewReader(text), "x.jsonl") }

func inUTF16(text string, order binary.AppendByteOrder) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func gzipped(text string) string {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write([]byte(text))
	_ = packer.Close()
	return packed.String()
}

func TestTravelledFilesReadAsTheCleanOne(t *testing.T) {
	clean := smallRun(t, "größe-🦉")
	want, err := read(clean)
	if err != nil || !want.Complete() || len(want.Trials) != 2 || want.Trials[1].Samples[0].Value != 1.25 {
		t.Fatalf("clean file: %+v, %v", want, err)
	}
	for name, text := range map[string]string{
		"mark":            "\ufeff" + clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"blank lines":     "\n" + strings.ReplaceAll(clean, "\n", "\n \n"),
		"no last newline": strings.TrimSpace(clean),
		"banner":          "Welcome {user}\n" + clean + "Connection closed.\n",
		"UTF-16LE":        inUTF16("\ufeff"+clean, binary.LittleEndian),
		"UTF-16BE":        inUTF16("\ufeff"+clean, binary.BigEndian),
		"gzip":            gzipped(clean),
		"gzip of UTF-16":  gzipped(inUTF16("\ufeff"+clean, binary.LittleEndian)),
	} {
		if got, err := read(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestTheSizeLimitCountsUnpackedBytesAndCanBeRaised(t *testing.T) {
	packed := gzipped(smallRun(t, "db1") + strings.Repeat("\n", 64<<10))
	for limit, want := range map[string]string{
		"32K":  "larger than the limit of 32 KiB",
		"128K": "",
		"much": "PAGEBENCH_MAX_RUN_SIZE: ",
	} {
		t.Setenv("PAGEBENCH_MAX_RUN_SIZE", limit)
		_, err := read(packed)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("with a limit of %s: %v, want %q", limit, err, want)
		}
	}
}

func TestACutCostsOnlyTheLineThatItFallsIn(t *testing.T) {
	clean := smallRun(t, "h")
	for cut := strings.Index(clean, "\n"); cut < len(clean)-1; cut++ {
		run, err := read(clean[:cut])
		if err != nil {
			t.Fatalf("cut at %d: %v", cut, err)
		}
		if want := strings.Count(clean[:cut+1], "\n") - 1; len(run.Trials) != want || run.Complete() {
			t.Fatalf("cut at %d: %d trials, want %d; complete %t", cut, len(run.Trials), want, run.Complete())
		}
	}
}

func TestBadFilesNameLineAndCause(t *testing.T) {
	clean := smallRun(t, "h")
	change := func(from, to string) string { return strings.Replace(clean, from, to, 1) }
	for _, bad := range []struct{ text, want string }{
		{"", "x.jsonl: the file is empty"},
		{"host,round\n", "x.jsonl:1: not a run file"},
		{clean[:60], "x.jsonl:1: the header is damaged"},
		{change(`"version":2`, `"version":3,"host":7`), "x.jsonl:1: the file has format version 3"},
		{change(`"rounds":2`, `"rounds":2,"stopping":{}`), "its stopping rule has no looks"},
		{change(`"samples"`, `"sam`), "x.jsonl:2: the line is damaged"},
		{change(`"round":2`, `"round":1`), "x.jsonl:3: the line is damaged (it repeats"},
		{change(`1.25`, `-1`), "x.jsonl:2: the line is damaged (a sample's value is -1)"},
		{change(`1.25`, `"1,25"`), "x.jsonl:2: the line is damaged"},
		{change(`"obtained":1`, `"obtained":100`), "obtained share is 100"},
		{change(`"name":"h"`, "\"name\":\"\xe9\""), "x.jsonl:1: the header is damaged (it is not UTF-8"},
		{change(`"value":1.25,`, ``), "x.jsonl:2: the line is damaged (a time is missing"},
		{clean + clean, "x.jsonl:5: a second run starts here"},
		{strings.Repeat("x", 17<<20), "x.jsonl:1: the line is longer than the limit of 16 MiB"},
	} {
		var located *results.FileError
		if _, err := read(bad.text); !errors.As(err, &located) || !strings.Contains(err.Error(), bad.want) {
			t.Errorf("got %v, want %q", err, bad.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	clean := smallRun(f, "h")
	for _, seed := range []string{clean, gzipped(clean), inUTF16(clean, binary.BigEndian)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if run, err := read(text); (run == nil) == (err == nil) {
			t.Errorf("got %v and %v", run, err)
		}
	})
}

func TestCSVKeepsTextAsText(t *testing.T) {
	run, err := read(smallRun(t, "=cmd|\"a\",\x1bb"))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	writer := results.NewCSVWriter(&out)
	if errors.Join(writer.Write(run), writer.Write(run)) != nil {
		t.Fatal("cannot write to memory")
	}
	rows, err := csv.NewReader(&out).ReadAll()
	want := []string{"'=cmd|\"a\",\ufffdb", "1", "mmap", "4K", "1048576", "1", "chase", "time", "0", "1.25", "ns/access"}
	if err != nil || len(rows) != 5 || !reflect.DeepEqual(rows[1][:len(want)], want) {
		t.Errorf("rows = %q, %v", rows, err)
	}
}

// The files in testdata are real, and are never rewritten: each later release must read them whole.
func TestEveryReleasedVersionOpensWhole(t *testing.T) {
	paths, _ := filepath.Glob("testdata/version-*.jsonl")
	if !slices.Contains(paths, filepath.Join("testdata", fmt.Sprintf("version-%d.jsonl", results.Version))) {
		t.Error("testdata has no file of the current version")
	}
	for _, path := range paths {
		original, _ := os.ReadFile(path)
		run, err := results.ReadFile(path)
		if err != nil || !run.Complete() {
			t.Fatalf("%s: %v", path, err)
		}
		var again bytes.Buffer
		writer, _ := results.NewWriter(&again, run.Header)
		for _, trial := range run.Trials {
			_ = writer.Append(trial)
		}
		_ = writer.End(*run.End)
		// A writer always gives the current version, which is the only change allowed.
		version := func(number int) string { return fmt.Sprintf(`"version":%d,`, number) }
		if again.String() != strings.Replace(string(original), version(run.Version), version(results.Version), 1) {
			t.Errorf("%s: something is lost or changed by reading it", path)
		}
	}
}
