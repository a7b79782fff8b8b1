package report_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func quicker(pages results.Pages, ratio float64, peak results.Size) policy {
	return policy{pages, ratio, 0.95, peak * results.MiB, &results.Line{Share: 0.95}, "A=1 app"}
}

// withMetric adds the next metric of a program. Arms that are not in values have the baseline's.
func withMetric(run scripted.Run, name string, unit results.Unit, values map[results.Pages]func(int) float64) scripted.Run {
	pattern := fmt.Sprintf(`(?P<%s>\d+)`, name)
	if run.Plan.MetricPattern == "" {
		run.Plan.MetricPattern = pattern
	} else {
		run.Plan.MorePatterns = append(run.Plan.MorePatterns, pattern)
	}
	metrics := run.Plan.Metrics()
	for i, trial := range run.Trials {
		if trial.Proof != "" {
			continue
		}
		value, isOwn := values[trial.Pages]
		if !isOwn {
			value = values[results.Default]
		}
		sample := trial.Samples[0]
		sample.Workload, sample.Metric, sample.Unit = results.Reported, metrics[len(metrics)-1], unit
		sample.Value = value(trial.Round)
		run.Trials[i].Samples = append(trial.Samples, sample)
	}
	return run
}

func onTHP(usual, own func(int) float64) map[results.Pages]func(int) float64 {
	return map[results.Pages]func(int) float64{results.Default: usual, "thp:2M": own}
}

// withThroughput has 25% more of it on THP.
func withThroughput() scripted.Run {
	run := programWith(quicker("thp:2M", 1, 100))
	return withMetric(run, "qps", results.Score, onTHP(scripted.Near(1000), func(round int) float64 {
		return 1.25 * scripted.Near(1000)(round)
	}))
}

func limited(run scripted.Run, figure string, share float64) scripted.Run {
	run.Plan.Limits = append(run.Plan.Limits, results.Limit{Figure: figure, Share: share})
	return run
}

func oneOrTwo(round int) float64 { return float64(1 + round%2) }

func TestACostForbidsAWinnerOrIsNamed(t *testing.T) {
	withP99 := func(own func(int) float64) scripted.Run {
		return withMetric(withThroughput(), "p99", results.Figure, onTHP(flat(10), own))
	}
	withStalls := func(own func(int) float64) scripted.Run {
		return withMetric(withThroughput(), "stalls", results.Figure, onTHP(flat(0), own))
	}
	wavering := func(round int) float64 { return 10 + 2*float64(round%3-1) }
	for _, test := range []struct {
		run     scripted.Run
		outcome string
		wanted  []string
	}{
		{limited(programWith(quicker("thp:2M", 0.7, 200)), "memory", 0.1), `"reason": "over-limit"`,
			[]string{"Not advised: on thp:2M, the program takes 3",
				"But peak memory is 2.0 times more, past your limit of 10%."}},
		{limited(programWith(quicker("thp:2M", 0.7, 110)), "memory", 0.1), `"outcome": "use"`,
			[]string{"Your limits: within 10% on peak memory"}},
		{limited(programWith(quicker("thp:2M", 0.6, 200), quicker("hugetlb:2M", 0.8, 105)), "memory", 0.1), `"tied": []`,
			[]string{"Use a pool of huge pages", "Ruled out: on thp:2M, peak memory is 2.0 times more"}},
		{limited(withP99(flat(30)), "p99", 0.05), `"reason": "over-limit"`,
			[]string{"qps is 25% higher than on 4K, the default here. But p99 is 3.0 times higher, past your limit of 5%."}},
		{limited(withP99(wavering), "p99", 0.05), `"outcome": "use"`,
			[]string{"but not surely: the range of p99 reaches past it"}},
		{limited(withStalls(oneOrTwo), "stalls", 0.05), `"reason": "over-limit"`,
			[]string{"But stalls is 1.50 higher (", "stalls 0 1.50"}},
		{limited(withStalls(flat(0)), "stalls", 0), `"outcome": "use"`, []string{"stalls 0 0 the same"}},
		{withP99(flat(30)), `"outcome": "use"`, []string{"the default here. But p99 is 3.0 times higher."}},
		{withP99(flat(8)), `"outcome": "use"`, []string{"With that, p99 is 20% lower."}},
		{withStalls(oneOrTwo), `"outcome": "use"`, []string{"But stalls is 1.50 higher ("}},
	} {
		screen := wantInSummary(t, test.run, test.wanted...)
		mustMention(t, written(t, report.JSON, test.run), test.outcome)
		if strings.Contains(screen, "Not advised") && strings.Contains(screen, "A=1 app") {
			t.Errorf("a forbidden arm has a line to apply: %s", screen)
		}
	}
}

func TestARunGoesOnOnlyWhileALimitMayBeSettled(t *testing.T) {
	for _, test := range []struct {
		share  float64
		isOpen bool
	}{{0.5, false}, {0.1, true}, {0.01, false}} {
		p99 := onTHP(flat(10), func(round int) float64 { return 10 + 2*float64(round%3-1) })
		run := limited(withMetric(withThroughput(), "p99", results.Figure, p99), "p99", test.share)
		if isOpen := len(report.Undecided(run.Run)) > 0; isOpen != test.isOpen {
			t.Errorf("with a limit of %g, the run goes on: %t", test.share, isOpen)
		}
	}
}

func TestAMetricHasItsNameAndOneDirectionEverywhere(t *testing.T) {
	run := withMetric(withThroughput(), "p99", results.Figure, onTHP(flat(10), flat(10)))
	for _, format := range []report.Format{report.Summary, report.Text, report.Markdown, report.HTML} {
		output := unwrapped(written(t, format, run))
		mustMention(t, output, "qps is 25% higher", "p99")
		for _, unwanted := range []string{"the metric", "metric 2", "cost against", "20% l"} {
			if strings.Contains(output, unwanted) {
				t.Errorf("%s has %q:\n%s", format, unwanted, output)
			}
		}
	}
	mustMention(t, written(t, report.HTML, run), "Right of the line is better", "qps against default")
	mustMention(t, unwrapped(written(t, report.Text, run)), "qps 999 1249 25% higher",
		"qps default 999 990 thp:2M 1249 1238 25% higher")
	mustMention(t, written(t, report.JSON, run), `"metric_name": "qps"`, `"metric_name": "p99"`)
	_, changes := compared(t, side(run), side(withThroughput()), report.Text)
	mustMention(t, changes, "qps, program on thp:2M")
}

func stalling(usual, own func(int) float64) scripted.Run {
	return withMetric(programWith(quicker("thp:2M", 1, 100)), "stalls", results.Cost, onTHP(usual, own))
}

func TestAMetricOfZeroDecidesByDifference(t *testing.T) {
	wantInSummary(t, stalling(oneOrTwo, flat(0)), "Use transparent huge pages (thp:2M): stalls is 1.50 lower (1.1")
	wantInSummary(t, stalling(flat(0), oneOrTwo), "Change nothing", "stalls is 1.50 higher (1.1")
	wantInSummary(t, stalling(flat(0), flat(0)), "Change nothing", "stalls is no higher than")
	mustMention(t, unwrapped(written(t, report.JSON, stalling(oneOrTwo, flat(0)))),
		`"ratio": null, "low": null, "high": null, "difference": { "value": -1.5,`)

	_, changes := compared(t, side(stalling(flat(0), flat(0))), side(stalling(flat(0), oneOrTwo)), report.Summary)
	mustMention(t, unwrapped(changes), "1 regression", "stalls, program on thp:2M is slower: 1.50 higher (")
}

func TestBuildsAreSetAgainstThemselvesAndEachOther(t *testing.T) {
	run := programWith(quicker("thp:2M", 0.8, 100), quicker("default+new", 0.9, 100), quicker("thp:2M+new", 0.6, 100))
	screen := wantInSummary(t, run, "Compared: thp:2M+new against default+new: 3", "Compared: thp:2M+new against thp:2M: 2")
	if strings.Contains(screen, "against default:") {
		t.Errorf("the answer's own pair is repeated: %s", screen)
	}
	mustMention(t, unwrapped(written(t, report.Text, run)),
		"default 4K 2.00 s 100 MiB thp:2M 95% thp:2M and 5% 4K 1.60 s", "thp:2M+new default+new (4K) 3")
	mustMention(t, unwrapped(written(t, report.JSON, run)), `"variant": "new", "baseline": "default", "baseline_variant": "new"`)
}

func TestAVariantIsDescribedByThePagesThatItGot(t *testing.T) {
	run := programWith(quicker("default+own", 0.7, 100))
	for _, trial := range run.Trials {
		if trial.Backing != nil && trial.Pages.Variant() != "" {
			trial.Backing.Mix = map[results.Pages]results.Size{"4K": 5 * results.MiB, "thp:2M": 95 * results.MiB}
		}
	}
	wantInSummary(t, run, "Use the variant own, which ran on 95% thp:2M and 5% 4K:", "default+own (thp:2M)")
}

func TestDroppedArmsAreNamedHoweverFullTheScreenIs(t *testing.T) {
	run := programWith(quicker("thp:2M", 0.7, 100))
	var names []string
	for i := range 12 {
		arm := results.Arm{Region: results.Program, Pages: results.Pages(fmt.Sprint("default+v", i))}
		skip := results.Skip{Region: arm.Region, Pages: arm.Pages, Reason: fmt.Sprint(strings.Repeat("it failed ", 12), i)}
		run.Plan.Arms = append(run.Plan.Arms, arm)
		run.Trials = append(run.Trials, results.Trial{Round: 1, Arm: arm, Proof: results.ProofBefore,
			Skipped: []results.Skip{skip}})
		names = append(names, string(arm.Pages))
	}
	wantInSummary(t, run, "Dropped: "+strings.Join(names[:11], ", ")+" and "+names[11])
}

func withProcessorTime(run scripted.Run, seconds float64) scripted.Run {
	for i, trial := range run.Trials {
		if trial.Proof == "" {
			sample := trial.Samples[0]
			sample.Workload, sample.Value = results.CPU, seconds
			run.Trials[i].Samples = append(trial.Samples, sample)
		}
	}
	return run
}

func TestAClientAloneIsPointedOut(t *testing.T) {
	for _, test := range []struct {
		peak      results.Size
		cpu       float64
		hasSocket bool
		want      string
	}{
		{8, 0.1, false, "Only a small process (8 MiB) that mostly waits was measured"},
		{8, 1.9, true, "that talks through a socket was measured"},
		{8, 1.9, false, ""},
		{100, 0.1, true, ""},
	} {
		run := withProcessorTime(programWith(quicker("thp:2M", 1, test.peak)), test.cpu)
		proof := &run.Trials[slices.IndexFunc(run.Trials, func(trial results.Trial) bool { return trial.Proof != "" })]
		proof.Samples[0].Value = float64(test.peak * results.MiB)
		proof.HasSocket = test.hasSocket
		screen := wantInSummary(t, run, test.want)
		if namesTry := strings.Contains(screen, "--server, or use pagebench try"); namesTry != (test.want != "") {
			t.Errorf("%+v: %s", test, screen)
		}
	}
}

func TestAServersAnswerNamesItsSettingAndItsDrift(t *testing.T) {
	pool := results.Setting{File: "/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages", Value: "45"}
	line := &results.Line{Share: 0.95, OfServer: true, Setting: "huge_pages=on", HostChanges: []results.Setting{pool}}
	for last, isDrifting := range map[float64]bool{1: false, 0.8: true} {
		run := withProcessorTime(programWith(policy{"hugetlb:2M", 0.7, 0.95, 100 * results.MiB, line, pool.Command()}), 1)
		run.Plan.Server = &results.Server{Command: "./my-script", Warmup: 1}
		for i := range run.Trials {
			run.Trials[i].Windows = []float64{1, 0.9, scripted.Near(last)(i)}
		}
		screen := wantInSummary(t, run, "the load takes 3", "set huge_pages=on for the server",
			"whole host until a reboot (hugepagesz=2M hugepages=45 on the kernel's command line makes it last) echo 45")
		hasWarning := strings.Contains(screen,
			"still drifting after the warm-up: in a start's last window, the load's time was 20% lower")
		if hasWarning != isDrifting || strings.Contains(screen, "my-script") {
			t.Error(screen)
		}
	}
}
