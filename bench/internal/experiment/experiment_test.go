package experiment

import (
	"errors"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

const (
	advises = "glibc.malloc.hugetlb=1"
	padded  = "top_pad"
)

// holding is a run of a program on glibc that holds 100 MiB, with that much of it on the pages.
func holding(large results.Size, pages results.Pages) supervise.Outcome {
	const all = 100 * mib
	mix := map[results.Pages]results.Size{"4K": all - large}
	mix[pages] += large
	return supervise.Outcome{
		Wall: time.Second, Peak: all, Faults: uint64(100 + (all-large)/(4*kib)),
		Observed: supervise.Observation{
			Backing: results.Backing{ResidentBytes: all, Mix: mix}, ResidentBytes: all, LargestBytes: all, WritableBytes: all,
			Software: []results.Software{{Allocator: results.Glibc}},
		},
	}
}

// lacking is such a run with the diagnosis of the rest, which is a part of glibc's memory or else the program's own.
func lacking(large results.Size, part software.Part, l launch) supervise.Outcome {
	outcome := holding(large, onTHP)
	facts := results.MappingFacts{
		Kind: results.AnonymousMapping, Advice: results.NoAdvice, LargePageBytes: 2 * mib,
		Settings: hostWith("madvise", "inherit").Settings, Part: string(part),
		Software: software.Identify(software.Launch{Environment: strings.Fields(l.asked)}),
	}
	facts.Software.Allocator = results.Glibc
	if part != software.NotOwn {
		facts.Owner = string(results.Glibc)
	}
	outcome.Observed.Rest.Diagnosis = remedy.Explain(results.Host{OS: "linux"}, results.NotAdvised, facts)
	return outcome
}

// obedient follows glibc's switches.
func obedient(l launch) (supervise.Outcome, error) {
	switch {
	case l.has("hugetlb=2097152"):
		return holding(98*mib, onPool), nil
	case l.has(advises):
		return holding(98*mib, onTHP), nil
	}
	return lacking(0, software.Heap, l), nil
}

// except is obedient, except in those launches of the arm on THP.
func except(numbers []int, instead func(launch) (supervise.Outcome, error)) func(launch) (supervise.Outcome, error) {
	return func(l launch) (supervise.Outcome, error) {
		if l.Memory.Pages == onTHP && slices.Contains(numbers, l.number) {
			return instead(l)
		}
		return obedient(l)
	}
}

func ignoring(l launch) (supervise.Outcome, error) { return lacking(0, software.Heap, l), nil }

func failing(failure supervise.Failure) func(launch) (supervise.Outcome, error) {
	return func(launch) (supervise.Outcome, error) { return supervise.Outcome{Failure: &failure}, nil }
}

func TestAnArmIsProvenTimedProvenAgainAndGetsTheShortestLine(t *testing.T) {
	got := play(designOf(onTHP, results.Default), obedient)
	var order []string
	for _, trial := range got.trials {
		if trial.Proof != "" {
			order = append(order, string(trial.Pages)+" "+string(trial.Proof))
		}
	}
	want := []string{"default before", "thp:2M before", "thp:2M after", "thp:2M line", "default after"}
	if !slices.Equal(order, want) || got.line(onTHP) != "GLIBC_TUNABLES="+advises+" app" {
		t.Errorf("%q, with the line %q", order, got.line(onTHP))
	}
	timed := got.of(onTHP, "")
	if len(timed) != rounds || timed[0].Effect != results.MoreOnPages || timed[0].Samples[0].Obtained != 0.98 {
		t.Errorf("%+v", timed)
	}
	if watched := slices.DeleteFunc(got.launches, func(l launch) bool { return !l.Watch }); len(watched) != len(want) {
		t.Errorf("%d launches were watched", len(watched))
	}
}

func TestWithoutABaselineTheProgramIsFirstRunAsItIs(t *testing.T) {
	got := play(designOf(onTHP), obedient)
	if got.launches[0].has(advises) || !got.launches[1].has(advises) || len(got.of(onTHP, "")) != rounds {
		t.Errorf("%+v", got)
	}
}

func TestAProofIsMadeAgainIfGlibcIgnoredItsSwitch(t *testing.T) {
	got := play(designOf(results.Default, onTHP), except([]int{1, 2}, ignoring))
	if proof := got.of(onTHP, results.ProofBefore)[0]; proof.Lapses != 2 || len(proof.Skipped) > 0 {
		t.Errorf("%+v", proof)
	}

	got = play(designOf(results.Default, onTHP), ignoring)
	proof := got.of(onTHP, results.ProofBefore)[0]
	if cause := got.refusal(t, onTHP); proof.Lapses != 0 || cause.Why != results.OutOfReach ||
		cause.Mapping != results.NotAdvised {
		t.Errorf("%+v", proof)
	}
	if launches := len(got.launches); launches != mostLaunches+2+rounds {
		t.Errorf("%d launches", launches)
	}
}

func TestAProofIsMadeAgainIfThePeakWasMissed(t *testing.T) {
	missed := func(l launch) (supervise.Outcome, error) {
		outcome, _ := obedient(l)
		outcome.Observed.Missed = true
		return outcome, nil
	}
	if got := play(designOf(results.Default, onTHP), except([]int{1, 2, 3}, missed)); got.line(onTHP) == "" {
		t.Errorf("after three misses: %+v", got.trials)
	}
	if cause := play(designOf(results.Default, onTHP), missed).refusal(t, onTHP); cause.Why != results.PeakMissed {
		t.Errorf("%+v", cause)
	}
}

func TestEachFailedProofHasItsCause(t *testing.T) {
	const largeBase = results.Pages("4K")
	off := designOf(results.Default, onTHP)
	off.Host = hostWith("never", "inherit")
	collapse := designOf(results.Default, results.Default)
	collapse.Arms[1].Name.Pages = "thp:2M+collapse"
	collapse.Arms[1].Collapse = true
	collapse.Arms[1].Expected.OnPages = onTHP
	small := holding(0, onTHP)
	small.Observed.LargestBytes = 3 * mib
	for _, test := range []struct {
		design  Design
		outcome supervise.Outcome
		why     results.PolicyFailure
		words   string
	}{
		{designOf(results.Default, onTHP), supervise.Outcome{}, results.MemoryUnseen, "could not be seen"},
		{designOf(results.Default, onTHP), small, results.TooLittleMemory, "held only 3 MiB"},
		{designOf(results.Default, onTHP), holding(0, onTHP), results.OutOfReach, "the cause is unknown"},
		{designOf(results.Default, onTHP), lacking(0, software.NotOwn, launch{}), results.OutOfReach, "--tune-host tries"},
		{designOf(results.Default, largeBase), holding(90*mib, onTHP), results.AsksItself, "asks for large pages itself"},
		{off, holding(0, onTHP), results.HostObstacle, "THP is switched off (transparent_hugepage/enabled is never)"},
		{collapse, lacking(0, software.Heap, launch{}), results.NotCollapsed, "needs Linux 6.1"},
	} {
		pages := test.design.Arms[1].Name.Pages
		got := play(test.design, func(launch) (supervise.Outcome, error) { return test.outcome, nil })
		cause := got.refusal(t, pages)
		if cause.Why != test.why || !strings.Contains(cause.String(), test.words) || len(got.of(pages, "")) > 0 {
			t.Errorf("%+v, want %s: %s", cause, test.why, test.words)
		}
	}
}

func TestAShareCountsFromAHalfOrFromATenthMoreThanTheBaselines(t *testing.T) {
	for _, test := range []struct {
		usual, own results.Size
		counts     bool
	}{
		{0, 11 * mib, true}, {0, 9 * mib, false}, {50 * mib, 50 * mib, true}, {45 * mib, 50*mib - 4*kib, false},
	} {
		got := play(designOf(results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
			if l.has(advises) {
				return holding(test.own, onTHP), nil
			}
			return holding(test.usual, onTHP), nil
		})
		if counts := len(got.of(onTHP, "")) > 0; counts != test.counts {
			t.Errorf("%+v: counts is %t", test, counts)
		}
	}
}

func TestATimedRunThatLapsedDoesNotCount(t *testing.T) {
	sparse := func(l launch) (supervise.Outcome, error) {
		outcome, _ := obedient(l)
		outcome.Faults = 100
		if !l.has(advises) || l.number == 3 {
			outcome.Peak = 2 * mib
		}
		return outcome, nil
	}
	collapse := designOf(results.Default, onTHP)
	collapse.Arms[1].Collapse = true
	collapsed := func(l launch) (supervise.Outcome, error) {
		outcome, _ := obedient(l)
		if l.number != 3 {
			outcome.CollapsedBytes = 90 * mib
		}
		return outcome, nil
	}
	for sign, got := range map[string]played{
		"faults":   play(designOf(results.Default, onTHP), except([]int{3}, ignoring)),
		"peak":     play(designOf(results.Default, onTHP), sparse),
		"collapse": play(collapse, collapsed),
	} {
		var counted []bool
		for _, trial := range got.of(onTHP, "") {
			counted = append(counted, trial.Counts(trial.Samples[0].Obtained))
		}
		if !slices.Equal(counted, []bool{true, false, true}) {
			t.Errorf("%s: %v", sign, counted)
		}
	}
}

func TestAnArmThatFailsItsLastProofGetsNoLine(t *testing.T) {
	nothing := func(launch) (supervise.Outcome, error) { return holding(0, onTHP), nil }
	got := play(designOf(results.Default, onTHP), except([]int{rounds + 2}, nothing))
	if cause := got.refusal(t, onTHP); cause.Proof != results.ProofAfter || len(got.of(onTHP, results.ProofOfLine)) > 0 {
		t.Errorf("%+v", got.trials)
	}
}

func TestAFailureEndsOnlyItsArmUnlessThatIsTheBaseline(t *testing.T) {
	design := designOf(results.Default, onTHP)
	design.Host.Limits.Cgroups = []results.CgroupLimit{{File: "memory.max", LimitBytes: 64 * mib}}
	got := play(design, except([]int{3}, failing(supervise.Failure{Problem: "was killed", Signal: syscall.SIGKILL})))
	cause := got.refusal(t, onTHP)
	if cause.Code != results.ProgramFailed || cause.Name != "memory.max" || len(got.of(results.Default, "")) != rounds {
		t.Errorf("%+v", got.trials)
	}

	got = play(design, failing(supervise.Failure{Problem: "failed", Status: 1}))
	if !errors.As(got.err, new(*FailedRun)) || !strings.Contains(got.err.Error(), "--ok-status 0,1") || len(got.trials) > 0 {
		t.Errorf("%v, %+v", got.err, got.trials)
	}

	broken := errors.New("no process")
	got = play(design, except([]int{1}, func(launch) (supervise.Outcome, error) { return supervise.Outcome{}, broken }))
	if !errors.Is(got.err, broken) {
		t.Error(got.err)
	}
}

func TestArenasGetTheFirstTunableThatReachesThem(t *testing.T) {
	for _, works := range []string{padded, "arena_max=1"} {
		got := play(designOf(results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
			if l.has(advises) && l.has(works) {
				return holding(98*mib, onTHP), nil
			}
			return lacking(0, software.Arena, l), nil
		})
		if line := got.line(onTHP); !strings.Contains(line, works) || strings.Count(line, "glibc.malloc.") != 2 {
			t.Errorf("%s: %q", works, line)
		}
	}
}

// needsHost is a program with that much memory that glibc's switch reaches. The rest needs the host's "always".
func needsHost(ofMalloc results.Size, tuned func() (supervise.Outcome, error)) func(launch) (supervise.Outcome, error) {
	return func(l launch) (supervise.Outcome, error) {
		switch {
		case len(l.Settings) > 0:
			return tuned()
		case l.has(advises):
			return lacking(ofMalloc, software.NotOwn, l), nil
		}
		return lacking(0, software.NotOwn, l), nil
	}
}

func TestAHostSettingIsKeptOnlyIfItClearlyHelps(t *testing.T) {
	design := designOf(results.Default, onTHP)
	design.TuneHost = true
	const always = "echo always | sudo tee /sys/kernel/mm/" + ownKey + " && app"
	const withoutHost = "GLIBC_TUNABLES=" + advises + " app"
	gives := func(outcome supervise.Outcome) func() (supervise.Outcome, error) {
		return func() (supervise.Outcome, error) { return outcome, nil }
	}
	split := holding(0, onTHP)
	split.Observed.ResidentBytes = 500 * mib
	refused := func() (supervise.Outcome, error) {
		return supervise.Outcome{}, results.Cause{Code: results.Refused, Detail: "read-only"}
	}
	for name, test := range map[string]struct {
		answer func(launch) (supervise.Outcome, error)
		line   string
	}{
		"it helps":                 {needsHost(0, gives(holding(95*mib, onTHP))), always},
		"it shows only as growth":  {needsHost(0, gives(split)), always},
		"it adds little":           {needsHost(30*mib, gives(holding(35*mib, onTHP))), withoutHost},
		"most is there without it": {needsHost(60*mib, gives(holding(99*mib, onTHP))), withoutHost},
		"it is refused":            {needsHost(30*mib, refused), withoutHost},
		"the program fails on it":  {needsHost(30*mib, gives(supervise.Outcome{Failure: new(supervise.Failure)})), withoutHost},
	} {
		if got := play(design, test.answer); got.line(onTHP) != test.line || len(got.of(onTHP, "")) != rounds {
			t.Errorf("%s: the line is %q, after %d rounds", name, got.line(onTHP), len(got.of(onTHP, "")))
		}
	}

	if cause := play(design, needsHost(0, refused)).refusal(t, onTHP); cause.Detail != "read-only" {
		t.Errorf("an arm that needs a refused setting: %+v", cause)
	}
	small := holding(0, onTHP)
	small.Observed.LargestBytes = mib
	if cause := play(design, needsHost(0, gives(small))).refusal(t, onTHP); cause.Why != results.TooLittleMemory {
		t.Errorf("the cause that remains with the setting: %+v", cause)
	}
}

func TestAPoolIsSizedFromWhatTheProgramMaps(t *testing.T) {
	design := designOf(results.Default, onPool)
	got := play(design, obedient)
	if cause := got.refusal(t, onPool); cause.Code != results.PoolShort || cause.Need != 80 || !cause.Tunable {
		t.Errorf("%+v", cause)
	}
	if slices.ContainsFunc(got.launches, func(l launch) bool { return l.Memory.Pages == onPool }) {
		t.Error("the program was started on an empty pool")
	}

	design.TuneHost = true
	got = play(design, obedient)
	if got.launches[1].Memory.Bytes != 160*mib || got.line(onPool) != "GLIBC_TUNABLES=glibc.malloc.hugetlb=2097152 app" {
		t.Errorf("%+v, %q", got.launches[1].Need, got.line(onPool))
	}

	got = play(design, func(launch) (supervise.Outcome, error) { return holding(99*mib, onTHP), nil })
	if cause := got.refusal(t, onPool); !strings.Contains(cause.Detail, "must ask for the pool itself") {
		t.Errorf("memory that stayed on THP: %+v", cause)
	}
}

func TestAVariantCountsOnAnyPagesAndKeepsItsVariablesInTheLine(t *testing.T) {
	design := designOf(results.Default, results.Default)
	design.Arms[1].Name.Pages = "default+v"
	design.Arms[1].Variables = []software.Variable{{Name: "MODE", Value: "a b"}}
	design.Arms[1].Expected.OwnEffect = results.OfVariant
	got := play(design, obedient)
	if timed := got.of("default+v", ""); timed[0].Effect != results.OfVariant || got.line("default+v") != "MODE='a b' app" {
		t.Errorf("%+v, %q", timed, got.line("default+v"))
	}
}

func TestTheLineIsTheFirstThatRepeatsTheProof(t *testing.T) {
	isLine := func(l launch) bool { return l.Path == "/bin/sh" }
	byScript := designOf(results.Default, onTHP)
	byScript.Prepare = "start $PAGEBENCH_PAGES"
	byScript.Cleanup = "stop"
	byScript.Input = "my input"
	got := play(byScript, func(l launch) (supervise.Outcome, error) {
		if l.has("PAGEBENCH_PAGES=thp") {
			return holding(98*mib, onTHP), nil
		}
		return holding(0, onTHP), nil
	})
	const scripted = "PAGEBENCH_PAGES=thp:2M sh -c 'start $PAGEBENCH_PAGES' && PAGEBENCH_PAGES=thp:2M app < 'my input'"
	if line := got.of(onTHP, results.ProofOfLine)[0]; line.Apply != scripted || !line.Line.ByScript {
		t.Errorf("%+v", line)
	}

	got = play(designOf(results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
		if isLine(l) && !l.has("PAGEBENCH_PAGES") {
			return failing(supervise.Failure{Problem: "needs the variable"})(l)
		}
		return obedient(l)
	})
	if want := "PAGEBENCH_PAGES=thp:2M GLIBC_TUNABLES=" + advises + " app"; got.line(onTHP) != want {
		t.Errorf("after a line that failed: %q", got.line(onTHP))
	}

	got = play(designOf(results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
		if isLine(l) {
			return holding(40*mib, onTHP), nil
		}
		return obedient(l)
	})
	if line := got.of(onTHP, results.ProofOfLine)[0]; line.Apply != "" || line.Line.Share != 0.4 {
		t.Errorf("if none repeats it: %+v", line)
	}

	got = play(designOf(results.Default, "4K"), func(l launch) (supervise.Outcome, error) {
		if l.Policy.ForbidTHP || isLine(l) {
			return holding(0, onTHP), nil
		}
		return holding(98*mib, onTHP), nil
	})
	if line := got.of("4K", results.ProofOfLine)[0]; line.Line.Share != 1 || len(line.Line.Variables) > 0 {
		t.Errorf("for base pages: %+v", line.Line)
	}
}

func TestALineThatJustFallsShortIsJudgedByItsMedianLaunch(t *testing.T) {
	const (
		shortest = "GLIBC_TUNABLES=" + advises + " app"
		longer   = "PAGEBENCH_PAGES=thp:2M " + shortest
	)
	for name, test := range map[string]struct {
		large []results.Size // of 100 MiB, in each launch of the shortest line; 98 MiB was measured
		line  string
		share float64
	}{
		"enough at once":         {[]results.Size{89 * mib}, shortest, 0.89},
		"one bad launch":         {[]results.Size{80 * mib, 96 * mib, 92 * mib}, shortest, 0.92},
		"in the other order":     {[]results.Size{80 * mib, 92 * mib, 96 * mib}, shortest, 0.92},
		"two bad launches":       {[]results.Size{80 * mib, 85 * mib}, longer, 0.98},
		"only one good launch":   {[]results.Size{80 * mib, 96 * mib, 85 * mib}, longer, 0.98},
		"too far off to be luck": {[]results.Size{60 * mib}, longer, 0.98},
	} {
		t.Run(name, func(t *testing.T) {
			launches := 0
			got := play(designOf(results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
				if l.Path != "/bin/sh" || l.has("PAGEBENCH_PAGES") {
					return obedient(l)
				}
				large := test.large[launches%len(test.large)]
				launches++
				return holding(large, onTHP), nil
			})
			proof := got.of(onTHP, results.ProofOfLine)[0]
			if proof.Apply != test.line || proof.Line.Share != test.share || launches != len(test.large) {
				t.Errorf("%q gave %v, after %d launches of the shortest line", proof.Apply, proof.Line.Share, launches)
			}
		})
	}
}

func TestMetricsAreRecordedWithTheirDirection(t *testing.T) {
	design := designOf(results.Default)
	design.Metrics = []string{"a", "b"}
	for higherIsBetter, want := range map[bool]results.Unit{true: results.Score, false: results.Cost} {
		design.HigherIsBetter = higherIsBetter
		got := play(design, func(launch) (supervise.Outcome, error) {
			outcome := holding(0, onTHP)
			outcome.Metrics = []float64{7, 9}
			return outcome, nil
		})
		samples := got.of(results.Default, "")[0].Samples
		if samples[0].Unit != want || samples[0].Value != 7 || samples[1].Metric != "2" || samples[1].Value != 9 {
			t.Errorf("%+v", samples)
		}
	}
}

func TestOnIllumosOnlyTheProofsAreEvidence(t *testing.T) {
	design := designOf(results.Default, "2M")
	design.Host = results.Host{OS: "illumos", BasePageBytes: 4 * kib, PageSizes: []results.PageSize{{Pages: "4K"}, {Pages: "2M"}}}
	got := play(design, func(l launch) (supervise.Outcome, error) {
		if l.has("MPSSHEAP=2M") {
			return holding(98*mib, "2M"), nil
		}
		return holding(0, "2M"), nil
	})
	timed := got.of("2M", "")[0]
	if len(timed.Samples) != 2 || timed.Samples[0].Evidence != results.Xmap ||
		!strings.HasPrefix(got.line("2M"), "LD_PRELOAD=mpss") {
		t.Errorf("%+v, %q", timed, got.line("2M"))
	}
}

func TestAVariantThatIsOnThePagesAnywayCountsAsAVariant(t *testing.T) {
	design := designOf(results.Default, onTHP)
	design.Arms[1].Expected.OwnEffect = results.OfVariant
	design.Arms[1].Command = []string{"a=b"} // A shell would take this name for an assignment.
	design.Arms[1].Variables = []software.Variable{{Name: "MODE", Value: "1"}}
	got := play(design, func(launch) (supervise.Outcome, error) { return holding(98*mib, onTHP), nil })
	if timed := got.of(onTHP, ""); timed[0].Effect != results.OfVariant || got.line(onTHP) != "MODE=1 'a=b'" {
		t.Errorf("%+v, %q", timed, got.line(onTHP))
	}
}

func TestAnErrorOfTheRunnerEndsTheRunAtAnyStage(t *testing.T) {
	broken := errors.New("no process")
	for _, test := range []struct {
		design   Design
		isBroken func(launch) bool
	}{
		{designOf(onTHP), func(l launch) bool { return l.Memory.Pages == results.Default }},
		{designOf(results.Default, onTHP), func(l launch) bool { return l.Path == "/bin/sh" }},
	} {
		got := play(test.design, func(l launch) (supervise.Outcome, error) {
			if test.isBroken(l) {
				return supervise.Outcome{}, broken
			}
			return obedient(l)
		})
		if !errors.Is(got.err, broken) {
			t.Errorf("%d arms: %v", len(test.design.Arms), got.err)
		}
	}
}

func TestAProgramOfUnknownMakeIsTriedOnAPoolAndBlamesNoOne(t *testing.T) {
	design := designOf(results.Default, onPool)
	design.TuneHost = true
	for _, used := range [][]results.Software{{{}}, {{Runtime: results.Redis}}} {
		got := play(design, func(launch) (supervise.Outcome, error) {
			outcome := holding(0, onPool)
			outcome.Observed.Software = used
			return outcome, nil
		})
		if cause := got.refusal(t, onPool); cause.Detail != "the cause is unknown" {
			t.Errorf("%+v: %+v", used, cause)
		}
	}
}

func TestASettingThatTheArmHasIsNotTriedAgain(t *testing.T) {
	design := designOf(results.Default, onTHP)
	design.TuneHost = true
	got := play(design, func(l launch) (supervise.Outcome, error) {
		return lacking(results.Size(len(l.Settings))*30*mib, software.NotOwn, l), nil
	})
	if line := got.of(onTHP, results.ProofOfLine)[0].Line; len(line.HostChanges) != 1 {
		t.Errorf("%+v", line)
	}
}
