package report_test

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// policy is an arm of a made-up program, which takes 2 s and 100 MiB on the default pages.
type policy struct {
	pages results.Pages
	ratio float64
	share float64
	peak  results.Size
	line  *results.Line
	apply string
}

func programWith(policies ...policy) scripted.Run {
	run := scripted.New("h", 10)
	run.Version = results.Version
	run.Plan.Command = []string{"app"}
	for _, p := range append([]policy{{pages: results.Default, ratio: 1, share: 1, peak: 100 * results.MiB}}, policies...) {
		arm := results.Arm{Region: results.Program, Pages: p.pages}
		first := len(run.Trials)
		sample := results.Sample{Workload: results.Wall, Metric: results.Time, Unit: results.Seconds, Obtained: p.share}
		run.Add(arm, sample, func(int) float64 { return 2 * p.ratio })
		mix := map[results.Pages]results.Size{"4K": p.peak}
		if p.pages.Size() > 0 {
			mix[p.pages.Requested()] = results.Size(p.share * float64(p.peak))
			mix["4K"] -= mix[p.pages.Requested()]
		}
		peak := results.Sample{Workload: results.Memory, Metric: results.Resident, Unit: results.Bytes, Obtained: p.share,
			Value: float64(p.peak)}
		run.Trials = append(run.Trials, results.Trial{Round: 1, Arm: arm, Proof: results.ProofBefore,
			Samples: []results.Sample{peak}})
		for i := first; i < len(run.Trials); i++ {
			run.Trials[i].Backing = nil
			if p.pages != results.Default {
				run.Trials[i].Effect = results.MoreOnPages
			}
		}
		run.Trials[len(run.Trials)-1].Backing = &results.Backing{ResidentBytes: p.peak, Mix: mix}
		run.Trials = append(run.Trials, results.Trial{Round: 10, Arm: arm, Proof: results.ProofOfLine, Line: p.line,
			Apply: p.apply})
	}
	return run
}

func TestTheAnswerForAProgram(t *testing.T) {
	const mib = results.MiB
	always := results.Setting{File: "/sys/kernel/mm/transparent_hugepage/enabled", Value: "always"}
	withGlibc := &results.Line{Share: 0.44, Variables: []string{"A=1", `B=50% "x"`}}
	for _, test := range []struct {
		policies []policy
		wanted   []string
		unwanted string
	}{
		{
			[]policy{{"thp:2M", 0.8, 0.44, 100 * mib, withGlibc, "A=1 app"}},
			[]string{"Use transparent huge pages", "put 44% of the memory on thp:2M A=1 app", `Environment=A=1 "B=50%% \"x\""`},
			"peak memory grows",
		},
		{
			[]policy{{"thp:2M", 7, 0.99, 1024 * mib, withGlibc, "A=1 app"}},
			[]string{"Change nothing: large pages do harm. On thp:2M, the program is 7.0 times slower",
				"grows from 100 MiB to 1 GiB"},
			"A=1 app",
		},
		{
			[]policy{{"thp:2M", 0.8, 0.9, 150 * mib, &results.Line{Share: 0.9, HostChanges: []results.Setting{always}},
				"echo && app"}},
			[]string{"20% less time than", "grows from 100 MiB to 150 MiB", "affects the whole host",
				"khugepaged/max_ptes_none"},
			"For systemd",
		},
		{
			[]policy{{"thp:2M", 0.8, 0.44, 100 * mib, withGlibc, "A=1 sh -c '" + strings.Repeat("long ", 40) + "'"}},
			[]string{`has the line with your commands in it A=1 B='50% "x"' COMMAND`},
			"long long",
		},
		{
			[]policy{{"thp:2M", 0.8, 0.9, 100 * mib, &results.Line{Share: 0.3}, ""}},
			[]string{"no line is given", "the best put 30%"},
			"run it like this",
		},
		{
			[]policy{{"default+m", 1.1, 1, 100 * mib, nil, ""}, {"thp:2M+m", 0.7, 0.9, 100 * mib, withGlibc, "M=1 app"}},
			[]string{"Use the variant m with transparent huge pages (thp:2M): the program takes 30% less time than"},
			"control",
		},
		{
			[]policy{{"thp:2M+m", 1.5, 0.9, 100 * mib, withGlibc, "M=1 app"}},
			[]string{"Change nothing"},
			"large pages do harm", // The variant may be what does.
		},
		{
			[]policy{{"thp:2M+collapse", 1.3, 0.99, 100 * mib, nil, ""}},
			[]string{"Unsettled: collapsing", "Steady state:"},
			"Change nothing",
		},
	} {
		screen := unwrapped(written(t, report.Summary, programWith(test.policies...)))
		for _, want := range test.wanted {
			if !strings.Contains(screen, want) || strings.Contains(screen, test.unwanted) {
				t.Errorf("want %q and no %q in: %s", want, test.unwanted, screen)
			}
		}
	}
}

func TestAShareBelowAHalfCountsOnlyWithAnEffect(t *testing.T) {
	run := programWith(policy{pages: "thp:2M", ratio: 0.8, share: 0.44, peak: 100 * results.MiB})
	for i := range run.Trials {
		run.Trials[i].Effect = "" // Version 1 has no such field.
	}
	if outcome := decoded(t, run).Runs[0].Decision; outcome.Reason != "no-large-page" {
		t.Errorf("%+v", outcome)
	}
}

func TestAReportWordsACauseAnewFromItsFacts(t *testing.T) {
	run := programWith()
	facts := &results.MappingFacts{
		Kind: results.AnonymousMapping, Advice: results.NoAdvice, Settings: run.Host.Settings, LargePageBytes: 2 * results.MiB,
		Software: results.Software{Runtime: results.GoRuntime}, Owner: "go", Part: "heap",
	}
	cause := results.Cause{
		Code: results.PolicyNotTaken, Why: results.OutOfReach, Mapping: results.NotAdvised, Facts: facts,
		Detail: "outdated advice",
	}
	arm := results.Arm{Region: results.Program, Pages: "thp:2M"}
	run.Plan.Arms = append(run.Plan.Arms, arm)
	run.Trials = append(run.Trials,
		results.Trial{Round: 1, Arm: arm, Proof: results.ProofBefore,
			Skipped: []results.Skip{results.NewSkip(arm, "", cause, "")}})
	for _, format := range []report.Format{report.Summary, report.JSON} {
		text := unwrapped(written(t, format, run))
		if !strings.Contains(text, "The Go runtime has no switch") || strings.Contains(text, "outdated advice") {
			t.Errorf("%s: %s", format, text)
		}
	}
}

func TestALineComesWithWhatItCosts(t *testing.T) {
	const dir = "/sys/kernel/mm/transparent_hugepage/"
	for want, line := range map[string]results.Line{
		"each arena keeps up to 64 MiB": {
			Variables: []string{"GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864"},
		},
		"Redis and Valkey": {HostChanges: []results.Setting{{File: dir + "hugepages-2048kB/enabled",
			Value: "always"}}},
		"collapses no block that has": {HostChanges: []results.Setting{{File: dir + "enabled", Value: "always"}}},
		"MemoryTHP=disable":           {Wrapper: "perl"},
	} {
		wantInSummary(t, programWith(policy{"thp:2M", 0.8, 0.99, 100 * results.MiB, &line, "app"}), want)
	}
}
