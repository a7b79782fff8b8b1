package report_test

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// timed adds chase on an arm. Its rounds lie by turns that share above and below the value.
func timed(run scripted.Run, arm results.Arm, value, scatter float64) {
	sample := results.Sample{
		Workload: results.Chase, Metric: results.Time, WorkingSetBytes: arm.RegionBytes, Unit: results.NsPerAccess, Obtained: 1,
	}
	run.Add(arm, sample, func(round int) float64 { return value * math.Exp(scatter*float64(1-2*(round%2))) })
}

// withRatio is a run on the three private regions in which thp:2M takes that share of default's time.
func withRatio(ratio, scatter float64) scripted.Run {
	run := scripted.New("h", 10)
	for _, region := range []results.Region{results.Heap, results.Stack, results.Mmap} {
		arm := results.Arm{Region: region, Pages: results.Default, RegionBytes: scripted.RegionBytes}
		timed(run, arm, 200, 0)
		arm.Pages = "thp:2M"
		timed(run, arm, 200*ratio, scatter)
	}
	return run
}

func withoutLargePages() scripted.Run {
	run := scripted.New("h", 10).Time(results.Default, results.Chase, scripted.Near(200)).
		Time("4K", results.Chase, scripted.Near(150))
	run.Host.PageSizes = []results.PageSize{{Pages: "thp:2M", Reason: "it is off", Enable: "echo madvise | sudo tee enabled"}}
	run.Plan.Skipped = []results.Skip{{Region: results.Mmap, Pages: "thp:2M", Reason: "it is off"}}
	return run
}

// alwaysTHP is a host whose default is thp:2M. That arm comes out quicker than default, by chance.
func alwaysTHP() scripted.Run {
	run := scripted.New("h", 10)
	for pages, value := range map[results.Pages]float64{results.Default: 100, "4K": 120, "thp:2M": 90} {
		timed(run, scripted.Arm(pages), value, 0)
	}
	for _, trial := range run.Trials {
		if trial.Pages == results.Default {
			trial.Backing.Mix = map[results.Pages]results.Size{"thp:2M": scripted.RegionBytes}
		}
	}
	return run
}

func overWorkingSets(ratios map[results.Size]float64) scripted.Run {
	run := scripted.New("h", 10)
	for bytes, ratio := range ratios {
		timed(run, results.Arm{Region: results.Mmap, Pages: results.Default, RegionBytes: bytes}, 200, 0)
		timed(run, results.Arm{Region: results.Mmap, Pages: "thp:2M", RegionBytes: bytes}, 200*ratio, 0.01)
	}
	return run
}

func program(command string, ratio float64) scripted.Run {
	run := scripted.New("h", 10)
	run.Plan.Command = []string{command}
	sample := results.Sample{Workload: results.Wall, Metric: results.Time, Unit: results.Seconds, Obtained: 1}
	for _, pages := range []results.Pages{results.Default, "thp:2M"} {
		seconds := map[results.Pages]float64{results.Default: 2, "thp:2M": 2 * ratio}[pages]
		run.Add(results.Arm{Region: results.Program, Pages: pages}, sample, func(int) float64 { return seconds })
	}
	run.Trials[len(run.Trials)-1].Apply = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1 " + command
	return run
}

type decisionJSON struct {
	Outcome, Reason, Pages string
	Ratio, Low, High       float64
	Tied                   []string
}

type answerJSON struct {
	Runs []struct {
		Answer    string
		Decision  decisionJSON
		Decisions []decisionJSON
	}
	Recommendations []struct{ Region, Pages, Outcome string }
}

func decoded(t *testing.T, runs ...scripted.Run) answerJSON {
	t.Helper()
	var answer answerJSON
	if err := json.Unmarshal([]byte(written(t, report.JSON, runs...)), &answer); err != nil {
		t.Fatal(err)
	}
	return answer
}

// plain undoes the wrapping and the escaping of any format.
func plain(text string) string {
	return strings.Join(strings.Fields(strings.ReplaceAll(html.UnescapeString(text), `\`, "")), " ")
}

func TestEachOutcomeReadsRightlyInEveryFormat(t *testing.T) {
	const mib = results.MiB
	for _, test := range []struct {
		run            scripted.Run
		decision, want string
	}{
		{withRatio(0.91, 0.02), "use thp:2M",
			"Use transparent huge pages (thp:2M): at 64 MiB, random access takes 9% less time (7% to 11%) " +
				"than on 4K, the default here."},
		{withRatio(0.99, 0.02), "keep",
			"Change nothing at 64 MiB: no page size that was measured gains more than 5%. " +
				"On thp:2M, random access takes 1% less time (3% less to 1% more) than on 4K, the default here."},
		{withRatio(0.96, 0.028), "unsettled near-limits",
			"Unsettled: on thp:2M at 64 MiB, random access takes between 0.6% and 7% less time than on 4K, the default here. " +
				"The gain is small"},
		{withRatio(0.96, 0.2), "unsettled too-wide",
			"Unsettled: on thp:2M at 64 MiB, random access takes between 18% less and 12% more time"},
		{withoutLargePages(), "unsettled no-large-page", "Unsettled: no large page could be measured"},
		{alwaysTHP(), "keep",
			"Change nothing at 64 MiB: the default already gives thp:2M. On 4K, random access takes 20% more time than on " +
				"thp:2M, the default here."},
		{overWorkingSets(map[results.Size]float64{16 * mib: 1, 64 * mib: 0.9, 1024 * mib: 0.7}), "use thp:2M",
			"Use transparent huge pages (thp:2M) for large data: at 1 GiB, random access takes 30% less time (29% to 31%) " +
				"than on 4K, the default here. The gain shows from 64 MiB up."},
		{overWorkingSets(map[results.Size]float64{64 * mib: 1, 1024 * mib: 0.7}), "use thp:2M",
			"At 64 MiB no clear gain shows yet."},
		{overWorkingSets(map[results.Size]float64{4 * mib: 1, 1024 * mib: 1}), "keep", "Change nothing from 4 MiB to 1 GiB:"},
		{overWorkingSets(map[results.Size]float64{16 * mib: 0.9, 64 * mib: 1}), "use thp:2M",
			"(thp:2M) at a working set of 16 MiB: random access takes 10% less time (9% to 11%) than on 4K, the default here. " +
				"At 64 MiB it takes 0% more time (1% less to 1% more)."},
		{program("sort", 0.25), "use thp:2M", "Use transparent huge pages (thp:2M): the program is 4.0 times quicker than on"},
	} {
		for _, format := range []report.Format{report.Summary, report.Text, report.Markdown, report.HTML, report.JSON} {
			text := plain(written(t, format, test.run))
			if !strings.Contains(text, test.want) {
				t.Errorf("%s lacks %q:\n%.400s", format, test.want, text)
			}
			if strings.HasPrefix(test.decision, "unsettled") &&
				regexp.MustCompile(`Change nothing(:| at| from)`).MatchString(text) {
				t.Errorf("%s words %q as change nothing", format, test.decision)
			}
		}
		d := decoded(t, test.run).Runs[0].Decision
		if got := plain(d.Outcome + " " + d.Reason + " " + d.Pages); got != test.decision {
			t.Errorf("the decision is %q, want %q", got, test.decision)
		}
	}
}

func TestRecommendationsAgreeWithTheDecision(t *testing.T) {
	answer := decoded(t, withRatio(0.91, 0.02), withRatio(0.96, 0.2))
	want := "[{heap thp:2M use} {stack thp:2M use} {mmap thp:2M use} {heap  unsettled} {stack  unsettled} {mmap  unsettled}]"
	if got := fmt.Sprint(answer.Recommendations); got != want {
		t.Errorf("recommendations = %s", got)
	}
	if d := answer.Runs[0].Decision; math.Abs(d.Ratio-0.91) > 1e-9 || d.Low > 0.9 || d.High < 0.92 || d.Tied == nil {
		t.Errorf("decision = %+v", d)
	}
}

func TestAFleetDoesNotCallAnUnsettledHostUnchanged(t *testing.T) {
	text := plain(written(t, report.Text, withRatio(0.96, 0.2), withoutLargePages()))
	if !strings.Contains(text, "for 1, unsettled; for 1, unsettled, as no large page was measured") ||
		strings.Contains(text, "hange nothing") {
		t.Errorf("%.500s", text)
	}
}

func TestTheFirstScreenSaysWhatToDoNext(t *testing.T) {
	outOfTime := withRatio(0.96, 0.2)
	outOfTime.Plan.Stopping = &results.Stopping{Looks: []int{6, 20}, LimitSeconds: 60}
	outOfTime.End = &results.End{Finished: outOfTime.Started.Add(61 * time.Second), OutOfTime: true}
	for want, run := range map[string]scripted.Run{
		"To get them: madvise(MADV_HUGEPAGE)":                                    withRatio(0.91, 0.02),
		"To get them: run it like this GLIBC_TUNABLES=glibc.malloc.hugetlb=1 ls": program("ls", 0.5),
		"run it again without --rounds":                                          withRatio(0.96, 0.2),
		"--time-limit 5m":                                                        outOfTime,
		"Stopped at the time limit, after 10 rounds in 1m1s.":                    outOfTime,
		"thp:2M (switched off, or no pool); sudo pagebench run --tune-host":      withoutLargePages(),
	} {
		if text := plain(written(t, report.Summary, run)); !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func TestTheFirstScreenFitsWhateverWasMeasured(t *testing.T) {
	tenSizes, err := results.ReadFile("../results/testdata/version-1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	manySets := map[results.Size]float64{}
	for i := range 30 {
		manySets[results.Size(4+2*i)*results.MiB] = 0.9
	}
	manyGaps := withRatio(0.91, 0.02)
	for i := range 40 {
		skip := results.Skip{Region: results.Mmap, Pages: "thp:2M", Workload: results.Lock, Reason: fmt.Sprint("cause ", i)}
		manyGaps.Plan.Skipped = append(manyGaps.Plan.Skipped, skip)
	}
	for name, run := range map[string]scripted.Run{
		"ten sizes": {Run: tenSizes}, "many working sets": overWorkingSets(manySets), "many gaps": manyGaps,
		"a long command": program(strings.Repeat("word ", 900), 0.5), "a long word": program(strings.Repeat("w", 300), 0.5),
	} {
		text := written(t, report.Summary, run)
		fitsTerminal(t, text)
		if lines := strings.Count(text, "\n"); lines > 27 { // The command adds three.
			t.Errorf("%s: %d lines", name, lines)
		}
		if name != "ten sizes" && !strings.Contains(plain(text), "`pagebench report` has") {
			t.Errorf("%s: the screen does not say that it leaves something out:\n%s", name, text)
		}
	}
}

func TestThePageShowsRegionsThatAgreeOnce(t *testing.T) {
	page := written(t, report.HTML, withRatio(0.91, 0.02))
	if !strings.Contains(page, "<h2>heap, stack and mmap, 64 MiB</h2>") || strings.Contains(page, "<h2>heap, 64 MiB</h2>") {
		t.Errorf("the regions are not together:\n%s", strings.Join(headingsOf(page), "\n"))
	}
	differing := withRatio(0.8, 0.01)
	for _, trial := range differing.Trials {
		if trial.Region == results.Stack && trial.Pages == "thp:2M" {
			trial.Samples[0].Value /= 0.8
		}
	}
	page = written(t, report.HTML, differing)
	for _, want := range []string{"<h2>heap and mmap, 64 MiB</h2>", "<h2>stack, 64 MiB</h2>", "(thp:2M) for heap and mmap:"} {
		if !strings.Contains(page, want) {
			t.Errorf("%q is missing; the headings are:\n%s", want, strings.Join(headingsOf(page), "\n"))
		}
	}
}

func headingsOf(page string) []string {
	var headings []string
	for line := range strings.Lines(page) {
		if strings.HasPrefix(line, "<h2>") {
			headings = append(headings, strings.TrimSpace(line))
		}
	}
	return headings
}

func TestUndecidedDropsWhatIsBeatenOrSettled(t *testing.T) {
	run := scripted.New("h", 10)
	timed(run, scripted.Arm(results.Default), 200, 0.2)
	for pages, value := range map[results.Pages]float64{"4K": 200, "thp:2M": 180, "thp:64K": 260} {
		timed(run, scripted.Arm(pages), value, 0)
	}
	if got := fmt.Sprint(report.Undecided(run.Run)); got != "[{mmap default 64M} {mmap thp:2M 64M}]" {
		t.Errorf("undecided = %s", got)
	}
	if got := report.Undecided(withRatio(0.91, 0.02).Run); len(got) > 0 {
		t.Errorf("a settled run goes on with %v", got)
	}
}

func TestDecideAgreesWithJSON(t *testing.T) {
	for want, run := range map[report.Outcome]scripted.Run{
		report.Use: withRatio(0.8, 0.01), report.Keep: withRatio(1, 0.01), report.Unsettled: withRatio(0.9, 0.5),
	} {
		got := report.Decide(run.Run)
		written := decoded(t, run).Runs[0]
		if got.Outcome != want || string(got.Outcome) != written.Decision.Outcome || got.Answer != written.Answer {
			t.Errorf("%+v, want %s as in %+v", got, want, written)
		}
		if (got.Pages == "thp:2M") != (want == report.Use) || got.RatioOf != "thp:2M" || got.Baseline != results.Default ||
			got.WorkingSet != scripted.RegionBytes || !(got.Low < got.Ratio && got.Ratio < got.High) {
			t.Errorf("%s: %+v", want, got)
		}
	}
	if got := report.Decide(withRatio(0.8, 0.01).Run); math.Abs(got.Ratio-0.8) > 1e-9 {
		t.Errorf("the ratio is %g", got.Ratio)
	}
	if got := report.Decide(withoutLargePages().Run); got.Outcome != report.Unsettled || got.Pages != "" {
		t.Errorf("without large pages: %+v", got)
	}
}
