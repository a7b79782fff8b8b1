package gobench

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func read(t *testing.T, texts ...string) *File {
	t.Helper()
	file := new(File)
	for _, text := range texts {
		if _, err := file.Read(strings.NewReader(text), "bench.txt"); err != nil {
			t.Fatal(err)
		}
	}
	return file
}

func wantValues(t *testing.T, file *File, key Key, want ...float64) *Series {
	t.Helper()
	series := file.Find(key)
	if series == nil || !slices.Equal(series.Values, want) {
		t.Fatalf("%v is %+v, want %v", key, series, want)
	}
	return series
}

func TestFiguresKeepTheirUnitsAndDirections(t *testing.T) {
	file := read(t, "pkg: p\nUnit allocs/op assume=exact\nBenchmarkA-2 10 5 ns/op 7 MB/s 1 allocs/op\nBenchmarkA-2 10 6 ns/op\n")
	time := wantValues(t, file, Key{"p", "A-2", "ns/op"}, 5, 6)
	rate := wantValues(t, file, Key{"p", "A-2", "MB/s"}, 7)
	allocations := wantValues(t, file, Key{"p", "A-2", "allocs/op"}, 1)
	if time.HigherBetter || time.Exact || !rate.HigherBetter || !allocations.Exact {
		t.Errorf("%+v, %+v, %+v", time, rate, allocations)
	}
}

func TestACopyOfAFileCountsOnce(t *testing.T) {
	const first = "BenchmarkA 10 5 ns/op\n"
	file := read(t, first, "BenchmarkA 10 6 ns/op\n", strings.ReplaceAll(first, "\n", "\r\n"))
	wantValues(t, file, Key{"", "A", "ns/op"}, 5, 6)
	if file.Copies != 1 {
		t.Errorf("%d copies", file.Copies)
	}
}

func TestWhatIsNoMeasurementIsLeftOutWithAWarning(t *testing.T) {
	file := read(t, "BenchmarkA 10 NaN ns/op\nBenchmarkA 10 5 ns/op\n")
	wantValues(t, file, Key{"", "A", "ns/op"}, 5)
	if len(file.Warnings) != 1 || !strings.Contains(file.Warnings[0], "bench.txt:1") {
		t.Errorf("%q", file.Warnings)
	}
}

func TestEachLossIsToldApart(t *testing.T) {
	old := read(t, "pkg: p\nBenchmarkA/b-2 10 5 ns/op\n")
	for output, want := range map[string]Loss{
		"pkg: p\n--- FAIL: BenchmarkA/b\nFAIL\tp\t0.1s\n":   Fails,
		"pkg: p\n--- FAIL: BenchmarkA\nFAIL\tp\t0.1s\n":     ParentFails,
		"pkg: p\npanic: oh\nFAIL\tp\t0.1s\n":                Crashed,
		"FAIL\tp [build failed]\n":                          BuildFails,
		"--- FAIL: TestX (0.00s)\nFAIL\tp\t0.1s\n":          PackageFails,
		"pkg: p\nBenchmarkRenamed 1 5 ns/op\nok\tp\t0.1s\n": "",
	} {
		if got := read(t, output).LossOf(Key{"p", "A/b-2", "ns/op"}, old); got != want {
			t.Errorf("%q: %q, want %q", output, got, want)
		}
	}
}

func TestAnExportReadsBackWithOnlyTheSamplesThatCount(t *testing.T) {
	run := scripted.New("h\nBenchmarkForged 1 1 ns/op", 2)
	sample := results.Sample{
		Workload: results.Chase, Metric: results.Time, WorkingSetBytes: scripted.RegionBytes,
		Unit: results.NsPerAccess, Obtained: 1,
	}
	run.Add(scripted.Arm("4K"), sample, func(int) float64 { return 100 })
	sample.Obtained = 0.5
	run.Add(scripted.Arm("thp:2M"), sample, func(int) float64 { return 50 })
	var exported strings.Builder
	if err := Write(&exported, run.Run); err != nil {
		t.Fatal(err)
	}
	file := read(t, exported.String())
	name := "Chase/region=mmap/pages=4K/bytes=" + scripted.RegionBytes.String()
	wantValues(t, file, Key{"pagebench", name, "ns/access"}, 100, 100)
	if len(file.Series) != 1 {
		t.Error(exported.String())
	}
}
