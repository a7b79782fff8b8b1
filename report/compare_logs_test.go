package report_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
)

func eachLineAfter(prefix, text string) string {
	var prefixed strings.Builder
	for line := range strings.Lines(text) {
		prefixed.WriteString(prefix + line)
	}
	return prefixed.String()
}

func TestAResultIsFoundAmongLogsAndTimes(t *testing.T) {
	logs := []string{
		"", "2026/01/05 10:00:00 opened\n2026/01/05 10:00:00 closed\n    ", "no line end    ", "\n    ",
		"state: open\n3 4 workers\n    ", "BenchmarkScan is starting\n    ", "10:00:00 error: none\n    ",
	}
	stamps := []string{
		"", "2026-01-05T10:00:00.1234567Z ", "[2026-01-05T10:00:00.123Z] ", "10:00:00  ", "[10:00:00] ", "Jan  5 10:00:00 ",
		"bench\tRun go test\t2026-01-05T10:00:00.1234567Z ", "2026-01-05T10:00:00.000000Z 01O ", "2026-01-05 10:00:00+01:00 ",
	}
	for _, log := range logs {
		output := func(factor float64) string {
			return "goos: linux\npkg: store\n" + lines("Get-4", 1) +
				strings.ReplaceAll(lines("Scan-4", factor), "Scan-4 \t", "Scan-4 \t"+log) + "PASS\nok  \tstore\t2.0s\n"
		}
		for _, stamp := range stamps {
			for form, text := range map[string]string{"plain": output(2), "JSON": asEvents(t, "store", output(2))} {
				before := benchmarks(t, output(1))
				after := benchmarks(t, eachLineAfter(stamp, text))
				comparison, screen := compared(t, before, after, report.Summary)
				if verdicts(t, before, after) != "S=" || comparison.Inconclusive() || strings.Contains(screen, "Warning") {
					t.Errorf("%s, with %q inside and %q before:\n%s", form, log, stamp, screen)
				}
			}
		}
	}
}

func TestAResultThatCannotBeReadNeverPassesSilently(t *testing.T) {
	before := benchmarks(t, lines("Get-4", 1)+lines("Scan-4", 1))
	for _, scan := range []string{
		eachLineAfter("db-1  | ", lines("Scan-4", 2)),
		strings.ReplaceAll(lines("Scan-4", 2), "ns/op", "ns/op done"),
		strings.Repeat("BenchmarkScan-4 \tthe figures went elsewhere\n", 10),
	} {
		comparison, screen := compared(t, before, benchmarks(t, lines("Get-4", 1)+scan), report.Summary)
		if !comparison.Inconclusive() {
			t.Errorf("--strict would pass:\n%s", scan)
		}
		mustMention(t, screen, "10 results could not be read", "bench.txt:11")
	}
	verbose := "BenchmarkGet\n    get_test.go:9: BenchmarkGet-4 1 5 ns/op\n" + lines("Get-4", 1) +
		"BenchmarkSkipped-4 \t--- SKIP: BenchmarkSkipped-4\n" + lines("Scan-4", 1)
	if comparison, screen := compared(t, before, benchmarks(t, verbose), report.Summary); comparison.Inconclusive() {
		t.Errorf("a name without a result is not always a loss:\n%s", screen)
	}
}

func TestAnEmulatorsExportIsNotJudged(t *testing.T) {
	before := benchmarks(t, "emulated: true\n"+lines("Get", 1))
	comparison, screen := compared(t, before, benchmarks(t, lines("Get", 3)), report.Summary)
	if comparison.Regressed() || !comparison.Inconclusive() || strings.Contains(screen, "three lines") {
		t.Error(screen)
	}
}

// manyBenchmarks has 72 measurements of ten lines each.
func manyBenchmarks(t *testing.T, value func(benchmark, line int) float64) *report.Side {
	var text strings.Builder
	for benchmark := range 72 {
		for line := range 10 {
			fmt.Fprintf(&text, "Benchmark%d 1 %g ns/op\n", benchmark, value(benchmark, line))
		}
	}
	return benchmarks(t, text.String())
}

func TestRanksShowWhatTheMediansErrorCannot(t *testing.T) {
	// Every new line is more than 5% above every old one, but they spread too far for the median to be sure.
	old := manyBenchmarks(t, func(_, line int) float64 { return 100 + 0.1*float64(line) })
	now := manyBenchmarks(t, func(benchmark, line int) float64 {
		if benchmark > 0 {
			return 100 + 0.1*float64(line)
		}
		return 106.5 + 2*float64(line)
	})
	if got := verdicts(t, old, now); got != "S"+strings.Repeat("=", 71) {
		t.Errorf("verdicts = %s", got)
	}
}
