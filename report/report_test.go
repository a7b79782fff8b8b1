package report_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func golden(t *testing.T, name, got string) {
	t.Helper()
	path := filepath.Join("testdata", name)
	if want, _ := os.ReadFile(path); string(want) == got {
		return
	}
	if !*update {
		path += ".actual"
		t.Errorf("the output differs from the golden file; see %s", path)
	}
	if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
		t.Error(err)
	}
}

func typical(host string, scale float64) scripted.Run {
	run := scripted.New(host, 10)
	for _, arm := range []struct {
		pages                  results.Pages
		touch, chase, resident float64
	}{{results.Default, 2500, 201, 128 << 10}, {"4K", 2503, 200, 128 << 10}, {"thp:2M", 70, 120, 64 << 20}} {
		run.Time(arm.pages, results.Touch, scripted.Near(arm.touch)).
			Time(arm.pages, results.Chase, scripted.Near(arm.chase*scale))
		sparse := results.Sample{Workload: results.Sparse, Metric: results.Resident, WorkingSetBytes: scripted.RegionBytes,
			Unit: results.Bytes, Obtained: 1}
		run.Add(scripted.Arm(arm.pages), sparse, func(int) float64 { return arm.resident })
	}
	for _, kibibytes := range []string{"16", "1024"} {
		file := "/sys/kernel/mm/transparent_hugepage/hugepages-" + kibibytes + "kB/enabled"
		pages, _ := results.ParsePages("thp:" + kibibytes + "K")
		run.Plan.Skipped = append(run.Plan.Skipped,
			results.Skip{Region: results.Mmap, Pages: pages, Reason: "it is off", Enable: "echo madvise | sudo tee " + file})
	}
	return run
}

func written(t *testing.T, format report.Format, runs ...scripted.Run) string {
	t.Helper()
	var analysed report.Report
	for _, run := range runs {
		analysed.Add(run.Run)
	}
	var out bytes.Buffer
	if err := analysed.Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func fitsTerminal(t *testing.T, text string) {
	t.Helper()
	for line := range strings.Lines(text) {
		if utf8.RuneCountInString(strings.TrimSuffix(line, "\n")) > 100 {
			t.Errorf("wider than 100 columns: %s", line)
		}
	}
}

func TestFormats(t *testing.T) {
	for _, format := range []report.Format{report.Summary, report.Text, report.Markdown, report.JSON} {
		golden(t, "run."+string(format), written(t, format, typical("db1", 1)))
	}
	page := written(t, report.HTML, typical("db1", 1))
	if !strings.Contains(page, `<p class="lead">Use transparent huge pages (thp:2M):`) || strings.Count(page, "<svg") != 3 {
		t.Errorf("the page lacks its answer or its three figures:\n%.3000s", page)
	}
}

func TestOutsideTextStaysText(t *testing.T) {
	const hostile = "<script>x</script>|[a](http://b) \x1b[2J\n# $(y)"
	run := typical(hostile+strings.Repeat("w", 300), 1).Time(hostile, results.Chase, scripted.Near(90))
	fitsTerminal(t, written(t, report.Text, run))
	for format, forbidden := range map[report.Format][]string{
		report.Text: {"\x1b", "\n# $"}, report.HTML: {"<script", "\x1b"},
		report.Markdown: {"<script>", "[a](", "http://", "\x1b", "\n# $"},
	} {
		for _, text := range forbidden {
			if strings.Contains(written(t, format, run), text) {
				t.Errorf("%s contains %q", format, text)
			}
		}
	}
}

func TestRunsWithLittleInThem(t *testing.T) {
	cutOff := typical("h", 1)
	cutOff.End = nil
	cutOff.Trials = nil
	oneRound := scripted.New("h", 1).Time("4K", results.Chase, scripted.Near(1)).Time("thp:2M", results.Chase, scripted.Near(2))
	cases := map[string]scripted.Run{"Incomplete run. Nothing could be measured": cutOff, "Unsettled: an answer needs": oneRound}
	for want, run := range cases {
		for _, format := range []report.Format{report.Summary, report.Markdown, report.HTML, report.JSON} {
			if text := written(t, format, run); !strings.Contains(text, want) || strings.Contains(text, "NaN") {
				t.Errorf("%s lacks %q or has NaN:\n%.2000s", format, want, text)
			}
		}
	}
	var decoded struct{ Comparisons []struct{ Low *float64 } }
	err := json.Unmarshal([]byte(written(t, report.JSON, oneRound)), &decoded)
	if err != nil || decoded.Comparisons[0].Low != nil {
		t.Errorf("one round has an interval: %+v, %v", decoded, err)
	}
}

func TestAnUnprovenGainIsPointedOut(t *testing.T) {
	run := scripted.New("h", 8).Time("4K", results.Chase, func(round int) float64 { return float64(100 + 20*round) }).
		Time("thp:2M", results.Chase, func(round int) float64 { return float64(100+20*round) * (0.66 + 0.3*float64(round%2)) })
	text := written(t, report.Markdown, run)
	if !strings.Contains(text, "A gain is likely") || !strings.Contains(text, "To settle it") ||
		!strings.Contains(text, "leans faster") {
		t.Errorf("%.2000s", text)
	}
}

// Whatever the reader lets through must be fit for every analysis.
func FuzzRunFile(f *testing.F) {
	var seed bytes.Buffer
	run := scripted.New("h", 2).Time("4K", results.Chase, scripted.Near(9)).Time("thp:2M", results.Chase, scripted.Near(8)).
		Time("4K", results.TLB, scripted.Near(2))
	writer, _ := results.NewWriter(&seed, run.Header)
	for _, trial := range run.Trials {
		_ = writer.Append(trial)
	}
	f.Add(seed.String())
	f.Fuzz(func(t *testing.T, text string) {
		read, err := results.Read(strings.NewReader(text), "fuzz")
		if err != nil {
			return
		}
		run := scripted.Run{Run: read}
		fitsTerminal(t, written(t, report.Summary, run))
		written(t, report.HTML, run)
		written(t, report.JSON, run, run, run)
		if comparison, err := report.Compare(side(run), side(run), 0.05); err == nil && comparison.Regressed() {
			t.Error("a run regressed from itself")
		}
	})
}
