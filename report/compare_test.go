package report_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// slowdown gives the factor for a workload on some pages.
type slowdown func(results.Pages, results.Workload) float64

func by(factor float64, pages results.Pages, workload results.Workload) slowdown {
	return func(p results.Pages, w results.Workload) float64 {
		if (pages == "" || p == pages) && (workload == "" || w == workload) {
			return factor
		}
		return 1
	}
}

var unchanged = by(1, "", "")

func gated(slowed slowdown) scripted.Run {
	run := scripted.New("db1", 10)
	for _, pages := range []results.Pages{results.Default, "4K", "thp:2M"} {
		for _, workload := range []results.Workload{results.Touch, results.Chase, results.Stream, results.Lock} {
			run.Time(pages, workload, func(round int) float64 { return scripted.Near(100)(round) * slowed(pages, workload) })
		}
	}
	return run
}

func side(runs ...scripted.Run) *report.Side {
	side := new(report.Side)
	for _, run := range runs {
		side.Add(run.Run)
	}
	return side
}

func benchmarks(t testing.TB, text string) *report.Side {
	t.Helper()
	path := filepath.Join(t.TempDir(), "bench.txt")
	side := new(report.Side)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := side.AddFile(path); err != nil {
		t.Fatal(err)
	}
	return side
}

func compared(t *testing.T, before, after *report.Side, format report.Format) (*report.Comparison, string) {
	t.Helper()
	comparison, err := report.Compare(before, after, 0.05)
	var out bytes.Buffer
	if err == nil {
		err = comparison.Write(&out, format)
	}
	if err != nil {
		t.Fatal(err)
	}
	return comparison, out.String()
}

func verdicts(t *testing.T, before, after *report.Side) string {
	t.Helper()
	_, text := compared(t, before, after, report.JSON)
	var decoded struct{ Comparisons []struct{ Verdict string } }
	if err := json.Unmarshal([]byte(text), &decoded); err != nil {
		t.Fatal(err)
	}
	var letters string
	for _, comparison := range decoded.Comparisons {
		letterOf := map[string]string{"lost": "L", "slower": "S", "inconclusive": "?", "faster": "f", "same": "="}
		letters += letterOf[comparison.Verdict]
	}
	return letters
}

// five makes runs on a quiet host, on different days.
func five(slowed slowdown) *report.Side {
	var runs []scripted.Run
	for day := range 5 {
		run := gated(func(pages results.Pages, workload results.Workload) float64 {
			return slowed(pages, workload) * (1 + 0.002*float64(day))
		})
		run.Started = run.Started.AddDate(0, 0, day)
		runs = append(runs, run)
	}
	return side(runs...)
}

func TestVerdictsOnRuns(t *testing.T) {
	for name, test := range map[string]struct {
		before, after *report.Side
		want          string
	}{
		"one run cannot show sameness": {side(gated(unchanged)), side(gated(unchanged)), "????????????"},
		"one arm": {side(gated(unchanged)), side(gated(by(1.3, "thp:2M", results.Chase))),
			"S???????????"},
		"one workload":                    {side(gated(unchanged)), side(gated(by(1.3, "", results.Lock))), "SSS?????????"},
		"everything, as by a busy host":   {side(gated(unchanged)), side(gated(by(1.2, "", ""))), "????????????"},
		"everything, beyond any noise":    {side(gated(unchanged)), side(gated(by(3, "", ""))), "SSSSSSSSSSSS"},
		"a gain elsewhere is no slowdown": {side(gated(unchanged)), side(gated(by(0.3, "", results.Chase))), "?????????fff"},
		"five runs, the same":             {five(unchanged), five(unchanged), "============"},
		"five runs, everything":           {five(unchanged), five(by(1.1, "", "")), "SSSSSSSSSSSS"},
	} {
		if got := verdicts(t, test.before, test.after); got != test.want {
			t.Errorf("%s: %s, want %s", name, got, test.want)
		}
	}
	_, text := compared(t, side(gated(unchanged)), side(gated(by(1.2, "", ""))), report.Text)
	if !strings.Contains(text, "everything together changed by +20%") || !strings.Contains(text, "keep five runs") {
		t.Errorf("a slowdown of everything is not reported:\n%s", text)
	}
}

func TestWhatCanNoLongerBeMeasuredIsARegression(t *testing.T) {
	onTHP := func(change func(*results.Trial)) scripted.Run {
		run := gated(unchanged)
		for i := range run.Trials {
			if run.Trials[i].Pages == "thp:2M" {
				change(&run.Trials[i])
			}
		}
		return run
	}
	notAsked := gated(unchanged)
	notAsked.Plan.Arms = notAsked.Plan.Arms[:2]
	notAsked.Trials = notAsked.Trials[:20]
	off := scripted.Run{Run: new(*notAsked.Run)}
	off.Plan.Skipped = []results.Skip{{Region: results.Mmap, Pages: "thp:2M", Reason: "it is off"}}
	for want, run := range map[string]scripted.Run{
		"is lost: it is off": off,
		"every trial failed: it hung": onTHP(func(trial *results.Trial) {
			trial.Samples = nil
			trial.Failure = "it hung"
		}),
		"worked in only 3 of 10": onTHP(func(trial *results.Trial) {
			for i := 0; i < len(trial.Samples) && trial.Round > 3; i++ {
				trial.Samples[i].Obtained = 0.5
			}
		}),
		"had nothing to compare with": notAsked,
	} {
		comparison, text := compared(t, side(gated(unchanged)), side(run), report.Text)
		if !strings.Contains(text, want) || comparison.Regressed() == (run == notAsked) {
			t.Errorf("regressed %t, want %q in:\n%s", comparison.Regressed(), want, text)
		} else if run != notAsked && !strings.HasPrefix(text, "1 regression, at") {
			t.Errorf("one arm is not one loss:\n%s", text)
		}
	}
	wasLarge := gated(unchanged)
	for _, trial := range wasLarge.Trials[:10] {
		trial.Backing.Mix = map[results.Pages]results.Size{"thp:2M": scripted.RegionBytes}
	}
	if got := verdicts(t, side(wasLarge), side(gated(unchanged))); got != "L????????????" {
		t.Errorf("the default lost its large pages: %s", got)
	}
}

func TestNothingInCommonIsAnError(t *testing.T) {
	other := scripted.New("db1", 10).Time("4K", results.Random, scripted.Near(9))
	for _, after := range []*report.Side{side(other), side(), benchmarks(t, "BenchmarkX 1 1 ns/op\n")} {
		if _, err := report.Compare(side(gated(unchanged)), after, 0.05); err == nil {
			t.Error("no error")
		}
	}
}

func TestComparisonFormats(t *testing.T) {
	after := gated(by(1.5, "thp:2M", results.Chase))
	after.Host.Kernel = "6.13"
	after.Host.CPU = "<b>Other</b> ]]> \x01"
	after.Plan.TuneHost = true
	for _, format := range []report.Format{report.Summary, report.Text, report.Markdown, report.JUnit, report.HTML} {
		_, text := compared(t, side(gated(unchanged)), side(after), format)
		if format != report.HTML {
			golden(t, "compare."+string(format), text)
		} else if !strings.Contains(text, "<svg") || strings.Contains(text, "<b>Other") {
			t.Error("the page lacks its plot, or has markup from the file")
		}
		if format == report.JUnit && xml.Unmarshal([]byte(text), new(struct{})) != nil {
			t.Error("the XML does not parse")
		}
	}
}

func TestVerdictsOnBenchmarkFiles(t *testing.T) {
	lines := func(value float64, unit string) (text string) {
		for round := range 10 {
			text += fmt.Sprintf("BenchmarkX-8 1 %g %s\n", scripted.Near(100)(round)*value/100, unit)
		}
		return text
	}
	for _, test := range [][3]string{
		{lines(100, "ns/op"), lines(115, "ns/op"), "S"},
		{lines(100, "ns/op"), lines(101, "ns/op"), "="},
		{lines(100, "MB/s"), lines(115, "MB/s"), "f"},
		{lines(100, "MB/s"), lines(80, "MB/s"), "S"},
		{"Unit score better=higher\n" + lines(100, "score"), lines(80, "score"), "S"},
		{lines(0, "allocs/op"), lines(0, "allocs/op"), "="},
		{lines(0, "allocs/op"), lines(2, "allocs/op"), "S"},
		{"BenchmarkX 1 100 ns/op", "BenchmarkX 1 200 ns/op", "?"},
		{"Unit size assume=exact\nBenchmarkX 1 100 size", "BenchmarkX 1 200 size", "S"},
		{lines(100, "ns/op"), "--- FAIL: BenchmarkX-8\n", "L"},
		{lines(100, "ns/op"), "\ufeffbanner\r\n\r\n" + strings.ReplaceAll(lines(115, "ns/op"), "\n", "\r\n") +
			"BenchmarkX-8 1 1", "S"},
	} {
		if got := verdicts(t, benchmarks(t, test[0]), benchmarks(t, test[1])); got != test[2] {
			t.Errorf("%.40q against %.40q: %s, want %s", test[1], test[0], got, test[2])
		}
	}
}

func TestTheExportReadsBack(t *testing.T) {
	export := func(run scripted.Run) *report.Side {
		var text strings.Builder
		if err := report.WriteBenchmarks(&text, run.Run); err != nil {
			t.Fatal(err)
		}
		return benchmarks(t, text.String())
	}
	if got := verdicts(t, export(gated(unchanged)), export(gated(by(1.2, "4K", results.Lock)))); got != "S===========" {
		t.Errorf("verdicts = %s", got)
	}
}

// historyOf has 60 runs, given newest first, of which a tenth are disturbed.
func historyOf(random *rand.Rand, level func(run int) float64) (runs []scripted.Run) {
	for i := 59; i >= 0; i-- {
		run := gated(func(pages results.Pages, workload results.Workload) float64 {
			return math.Exp(0.04*random.NormFloat64())*by(level(i), "4K", results.Chase)(pages, workload) +
				0.4*float64(random.IntN(10)/9)*random.Float64()
		})
		run.Started = run.Started.Add(time.Duration(i) * 24 * time.Hour)
		run.Host.Kernel = fmt.Sprint("6.", level(i))
		runs = append(runs, run)
	}
	return runs
}

func marks(t *testing.T, runs []scripted.Run) (days []int) {
	t.Helper()
	var decoded struct{ Changes []struct{ Run int } }
	if err := json.Unmarshal([]byte(written(t, report.JSON, runs...)), &decoded); err != nil {
		t.Fatal(err)
	}
	for _, change := range decoded.Changes {
		days = append(days, 59-change.Run)
	}
	return days
}

func stepAt(from, to int) func(int) float64 {
	return func(run int) float64 {
		if from <= run && run < to {
			return 1.3
		}
		return 1
	}
}

func TestAHistoryMarksAStepWhereItIs(t *testing.T) {
	found := marks(t, historyOf(rand.New(rand.NewPCG(1, 1)), stepAt(20, 60)))
	if !slices.Equal(found, []int{20}) {
		t.Errorf("the marks are at the runs %v, want 20", found)
	}
}

func TestAHistoryMarksARiseThatWasUndone(t *testing.T) {
	undone := historyOf(rand.New(rand.NewPCG(1, 1)), stepAt(20, 40))
	text := written(t, report.Text, undone...)
	if !strings.Contains(text, "changed at 2 points") || !strings.Contains(text, "from 6.1.3 to 6.1") {
		t.Errorf("a rise that was undone:\n%.1500s", text)
	}
}

func FuzzBenchmarkFile(f *testing.F) {
	f.Add("pkg: a\nUnit x better=higher\nBenchmarkA-2 1 5 ns/op 0 x\nBenchmarkA-2 1 6 ns/op 1 x\n" +
		"BenchmarkA-2 1 7 ns/op 2 x\n--- FAIL: BenchmarkB\n")
	path := filepath.Join(f.TempDir(), "bench.txt")
	f.Fuzz(func(t *testing.T, text string) {
		side := new(report.Side)
		if os.WriteFile(path, []byte(text), 0o644) != nil || side.AddFile(path) != nil {
			return
		}
		if _, err := report.Compare(side, side, 0.05); err == nil {
			if letters := verdicts(t, side, side); strings.ContainsAny(letters, "Sf") {
				t.Errorf("a file differs from itself: %s", letters)
			}
		}
	})
}

func TestAHistoryNamesTheWorkingSetIfItHasSeveral(t *testing.T) {
	var runs []scripted.Run
	for day := range 3 {
		run := overWorkingSets(map[results.Size]float64{64 * results.MiB: 0.9, results.GiB: 0.7})
		run.Started = run.Started.AddDate(0, 0, day)
		runs = append(runs, run)
	}
	mustMention(t, written(t, report.Text, runs...), "mmap on thp:2M of 64M", "mmap on thp:2M of 1G")
}
