package report_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func copiesOf(run scripted.Run) []scripted.Run { return slices.Repeat([]scripted.Run{run}, 5) }

func TestCopiesOfARunCountOnce(t *testing.T) {
	old := gated(unchanged)
	now := gated(by(1.1, "", ""))
	_, alone := compared(t, side(old), side(now), report.JUnit)
	comparison, copied := compared(t, side(copiesOf(old)...), side(copiesOf(now)...), report.JUnit)
	const warning = "8 copies were dropped: a run counts once, whatever its name.&#xA;"
	if comparison.Regressed() || !strings.Contains(copied, warning) || strings.Replace(copied, warning, "", 1) != alone {
		t.Errorf("with copies:\n%s\nwithout:\n%s", copied, alone)
	}
	for _, format := range []report.Format{report.Summary, report.Text, report.Markdown, report.HTML} {
		text := written(t, format, copiesOf(old)...)
		if !strings.Contains(text, "4 copies were dropped") || strings.Contains(text, "5 runs") {
			t.Errorf("the %s report of five copies:\n%.600s", format, text)
		}
	}
}

func TestARunOnBothSidesCountsOnOne(t *testing.T) {
	a := gated(unchanged)
	b := gated(by(1.01, "", ""))
	c := gated(by(1.02, "", ""))
	tests := []struct {
		before, after *report.Side
		want          string
	}{
		{side(a, b, c), side(c), "1 new run against 2 old runs"},
		{side(a, b), side(a, b, c), "1 new run against 2 old runs"},
		{side(a), side(a), "OLD and NEW are the same runs"},
	}
	for _, test := range tests {
		_, text := compared(t, test.before, test.after, report.Summary)
		if !strings.Contains(text, test.want) {
			t.Errorf("want %q in:\n%s", test.want, text)
		}
	}
}

func TestARegressionIsNamedOnceByItsWidestQuestion(t *testing.T) {
	allAndChase := func(pages results.Pages, workload results.Workload) float64 {
		return 1.1 * by(1.5, "", results.Chase)(pages, workload)
	}
	tests := []struct {
		slowed slowdown
		want   []string
	}{
		{by(1.1, "", ""), []string{"1 regression,", "everything together is slower: +10%"}},
		{by(1.2, "", results.Lock), []string{"1 regression,", "lock over its 3 arms is slower: +20%"}},
		{by(1.2, "4K", results.Lock), []string{"1 regression,", "lock, mmap on 4K is slower: +20%"}},
		{allAndChase, []string{"2 regressions,", "chase over its 3 arms is slower: +65%"}},
	}
	for _, test := range tests {
		_, text := compared(t, five(unchanged), five(test.slowed), report.Summary)
		if !strings.HasPrefix(text, test.want[0]) || !strings.Contains(text, test.want[1]) {
			t.Errorf("want %q in:\n%s", test.want, text)
		}
	}
}

// lines gives ten results of a benchmark, near 100 times the factor.
func lines(name string, factor float64) string {
	var text strings.Builder
	for round := range 10 {
		fmt.Fprintf(&text, "Benchmark%s \t1000\t%g ns/op\n", name, scripted.Near(100)(round)*factor)
	}
	return text.String()
}

// asEvents writes output as `go test -json` does, which sends a result's name and its figures apart.
func asEvents(t *testing.T, pkg, output string) string {
	t.Helper()
	var events strings.Builder
	for line := range strings.Lines(output) {
		for _, piece := range strings.SplitAfterN(line, "\t", 2) {
			err := json.NewEncoder(&events).Encode(map[string]string{"Action": "output", "Package": pkg, "Output": piece})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	return events.String()
}

func TestFailuresLoseTheirBenchmarks(t *testing.T) {
	const header = "pkg: ex/a\n"
	old := header + lines("Get/size-10-2", 1) + lines("Put-2", 1)
	put := header + lines("Put-2", 1.001)
	tests := []struct{ now, verdicts, reason string }{
		{put + "--- FAIL: BenchmarkGet/size-10\n", "L=", "the benchmark now fails"},
		{put + "BenchmarkGet/size-10-2 \t--- FAIL: BenchmarkGet/size-10-2\n", "L=", "the benchmark now fails"},
		{put + "--- FAIL: BenchmarkGet\nFAIL\nFAIL\tex/a\t0.1s\n", "L=", "its parent benchmark"},
		{put + "BenchmarkGet/size-10-2 \tpanic: boom\nexit status 2\nFAIL\tex/a\t0.1s\n", "L=", "crashed"},
		{put + "panic: boom\n", "L=", "crashed"},
		{"FAIL\tex/a [build failed]\n", "LL", "no longer builds"},
		{"--- FAIL: TestGet (0.00s)\nFAIL\nFAIL\tex/a\t0.1s\n", "LL", "its package failed"},
		{put + "FAIL\tex/other [build failed]\n", "=", "nothing to compare with"},
		{put + "--- FAIL: BenchmarkGet/size-1\n", "=", "nothing to compare with"},
		{put + "panic: only a word\nPASS\nok  \tex/a\t0.1s\n", "=", "nothing to compare with"},
	}
	for _, test := range tests {
		for _, now := range []string{test.now, asEvents(t, "ex/a", test.now)} {
			got := verdicts(t, benchmarks(t, old), benchmarks(t, now))
			_, text := compared(t, benchmarks(t, old), benchmarks(t, now), report.JSON)
			if got != test.verdicts || !strings.Contains(text, test.reason) {
				t.Errorf("%q: %s, want %s and %q", strings.TrimPrefix(test.now, put), got, test.verdicts, test.reason)
			}
		}
	}
}

func TestJSONEventsReadAsThePlainForm(t *testing.T) {
	oldA := "pkg: ex/a\n" + lines("Get-2", 1)
	oldB := "pkg: ex/b\n" + lines("Get-2", 3)
	now := "pkg: ex/a\n" + lines("Get-2", 1.3) + "pkg: ex/b\n" + lines("Get-2", 3.001)
	// Two packages that are tested at once mix their events.
	var mixed strings.Builder
	eventsOfB := slices.Collect(strings.Lines(asEvents(t, "ex/b", oldB)))
	for i, event := range slices.Collect(strings.Lines(asEvents(t, "ex/a", oldA))) {
		mixed.WriteString(event + eventsOfB[i])
	}
	_, want := compared(t, benchmarks(t, oldA+oldB), benchmarks(t, now), report.JSON)
	comparison, got := compared(t, benchmarks(t, mixed.String()), benchmarks(t, now), report.JSON)
	if got != want || !comparison.Regressed() {
		t.Errorf("from events:\n%s\nfrom plain text:\n%s", got, want)
	}
}

func TestTheFirstScreenOfAComparisonIsShort(t *testing.T) {
	var old, now string
	for i := range 100 {
		name := fmt.Sprint(strings.Repeat("Long", 20), i)
		old += fmt.Sprintf("setting%d: a\n", i) + lines(name, 1)
		now += fmt.Sprintf("setting%d: b\n", i) + lines(name, 2)
	}
	_, text := compared(t, benchmarks(t, old), benchmarks(t, now), report.Summary)
	if strings.Count(text, "\n") > 30 || !strings.HasPrefix(text, "100 regressions") || !strings.Contains(text, "more.") {
		t.Errorf("the first screen:\n%s", text)
	}
}
