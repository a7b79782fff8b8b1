package report_test

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// withCode gives each arm's proof a program with that much of its 20 MiB of code on large pages.
func withCode(run scripted.Run, large map[results.Pages]results.Size) scripted.Run {
	for i, trial := range run.Trials {
		if trial.Proof != results.ProofBefore {
			continue
		}
		code := results.TextFile{Path: "/opt/app", Bytes: 20 * results.MiB, ResidentBytes: 12 * results.MiB}
		if large[trial.Pages] > 0 {
			code.ResidentBytes = code.Bytes
			code.LargeBytes = large[trial.Pages]
		}
		run.Trials[i].Text = []results.TextFile{code}
		if run.Plan.Text && trial.Pages == results.Default {
			code.Misaligned = true
			code.LargeCache = results.Eligible
			helper := results.TextFile{Path: "/bin/su", ResidentBytes: 4 * results.MiB, NotCopied: results.PrivilegedFile}
			library := results.TextFile{Path: "/lib/libbig.so", ResidentBytes: 4 * results.MiB, IsLibrary: true}
			run.Trials[i].OwnText = []results.TextFile{code, helper, library}
		}
	}
	return run
}

func TestTheAnswerForCodeGivesTheGainTheMemoryAndTheWayToKeepIt(t *testing.T) {
	run := programWith(policy{pages: "default+text", ratio: 0.9, share: 1, peak: 108 * results.MiB})
	run.Plan.Text = true
	run = withCode(run, map[results.Pages]results.Size{"default+text": 18 * results.MiB})
	screen := unwrapped(written(t, report.Summary, run))
	for _, want := range []string{
		"10% less time", "90% of the code of app was on 2M, against 0%", "20 MiB of memory in place of 12 MiB",
		"link app with -Wl,-z,max-page-size=0x200000", "for f in /opt/app; do", "su is setuid",
		"the loader did not put the copy of libbig.so on large pages",
	} {
		if !strings.Contains(screen, want) {
			t.Errorf("want %q in: %s", want, screen)
		}
	}
	whole := written(t, report.JSON, run)
	if strings.Contains(whole, "text-differs") || !strings.Contains(whole, `"text_command"`) {
		t.Errorf("the JSON is %s", whole)
	}
}

func TestArmsThatDifferInTheirCodeUnaskedGetAWarning(t *testing.T) {
	const large = 18 * results.MiB
	for wantsWarning, pages := range map[bool]map[results.Pages]results.Size{
		true:  {results.Default: large},
		false: {results.Default: large, "4K": large},
	} {
		run := withCode(programWith(policy{pages: "4K", ratio: 1.1, share: 1, peak: 100 * results.MiB}), pages)
		if strings.Contains(written(t, report.JSON, run), "text-differs") != wantsWarning {
			t.Errorf("with %v: %s", pages, written(t, report.Summary, run))
		}
	}
}
