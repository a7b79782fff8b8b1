package experiment

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

const (
	largeProgram  = "/bin/app"
	smallLibrary  = "/lib/small.so"
	setuidProgram = "/bin/su"
	withText      = results.Pages("default+text")
)

func designWithText() Design {
	design := designOf(results.Default, results.Default)
	design.Arms[1].Name.Pages = withText
	design.Arms[1].LargeText = true
	design.Arms[1].Expected.OwnEffect = results.OfVariant
	return design
}

// running is a program whose code is in those files, and is on large pages where it runs from large copies.
func running(l launch, paths ...string) supervise.Outcome {
	outcome := holding(0, onTHP)
	for _, path := range paths {
		file := results.TextFile{Path: path, Bytes: mib, ResidentBytes: mib}
		if path != smallLibrary {
			file.Bytes = 20 * mib
			file.ResidentBytes = 20 * mib
		}
		if l.Copies != nil && l.Copies.IsLarge && slices.Contains(l.Copies.Paths, path) {
			file.LargeBytes = 18 * mib
		}
		outcome.Observed.Text = append(outcome.Observed.Text, file)
	}
	return outcome
}

func TestBothSidesRunFromCopiesThatDifferOnlyInTheirCache(t *testing.T) {
	record := play(designWithText(), func(l launch) (supervise.Outcome, error) {
		return running(l, largeProgram, smallLibrary), nil
	})
	if record.err != nil || record.launches[0].Copies != nil {
		t.Fatalf("%v; the first launch has %+v", record.err, record.launches[0].Copies)
	}
	timed := map[bool]int{}
	for _, l := range record.launches[1:] {
		if l.Copies == nil || !slices.Equal(l.Copies.Paths, []string{largeProgram}) {
			t.Fatalf("a launch has the copies %+v", l.Copies)
		}
		if !l.Watch && l.Path != "" {
			timed[l.Copies.IsLarge]++
		}
	}
	if timed[true] != rounds || timed[false] != rounds {
		t.Errorf("timed runs, by whether their copies were large: %v", timed)
	}
	own := record.of(results.Default, results.ProofBefore)[0].OwnText
	if len(own) != 2 || own[0].NotCopied != "" || own[1].NotCopied != results.TooLittleText {
		t.Errorf("its own files: %+v", own)
	}
}

func TestARunWhoseCopiesLapsedDoesNotCount(t *testing.T) {
	timed := 0
	record := play(designWithText(), func(l launch) (supervise.Outcome, error) {
		outcome := running(l, largeProgram)
		if l.Copies != nil && l.Copies.IsLarge && !l.Watch && l.Path != "" {
			timed++
			outcome.CopiesLapsed = timed == 2
		}
		return outcome, nil
	})
	var obtained []float64
	for _, trial := range record.of(withText, "") {
		obtained = append(obtained, trial.Samples[0].Obtained)
	}
	if !slices.Equal(obtained, []float64{1, 0, 1}) {
		t.Errorf("obtained: %v", obtained)
	}
}

func TestTextThatCannotBeLargeGetsItsCauseAndTheRestGoesOn(t *testing.T) {
	type change func(launch, *supervise.Outcome)
	unchanged := func(launch, *supervise.Outcome) {}
	unmapped := func(more func(*supervise.Observation)) change {
		return func(_ launch, outcome *supervise.Outcome) {
			outcome.Observed.Text[0].LargeBytes = 0
			more(&outcome.Observed)
		}
	}
	for _, test := range []struct {
		file     string
		isScript bool
		shmem    string
		change   change
		want     string
	}{
		{smallLibrary, false, "never", unchanged, "small.so has only 1 MiB of code"},
		{smallLibrary, true, "never", unchanged, "app is a script"},
		{setuidProgram, false, "never", unchanged, "su is setuid"},
		{largeProgram, false, "never", func(l launch, o *supervise.Outcome) {
			if l.Copies != nil {
				o.CopyProblem = "no namespace"
			}
		}, "no namespace"},
		{largeProgram, false, "never", func(l launch, o *supervise.Outcome) {
			if l.Copies != nil && l.Path != "" {
				o.Failure = &supervise.Failure{Problem: "the command exited with status 1", Status: 1}
			}
		}, "works from its own files, but from the copies the command exited"},
		{largeProgram, false, "deny", func(l launch, o *supervise.Outcome) {
			o.CopiesLapsed = l.Copies != nil && l.Copies.IsLarge
		}, "shmem_enabled is deny"},
		{largeProgram, false, "force", func(l launch, o *supervise.Outcome) {
			o.CopiesLapsed = l.Copies != nil && !l.Copies.IsLarge
		}, "shmem_enabled is force"},
		{largeProgram, false, "never", unmapped(func(o *supervise.Observation) {
			o.Text = append(o.Text, results.TextFile{Path: setuidProgram, ResidentBytes: 4 * mib, LargeBytes: 4 * mib})
		}), "the cause is unknown"},
		{largeProgram, false, "never", unmapped(func(o *supervise.Observation) { o.Text[0].Misaligned = true }),
			"the loader did not align app"},
		{largeProgram, false, "never", unmapped(func(o *supervise.Observation) { o.THPDisabled = true }), "PR_SET_THP_DISABLE"},
		{largeProgram, false, "never", unmapped(func(*supervise.Observation) {}), "the cause is unknown"},
	} {
		design := designWithText()
		design.IsScript = test.isScript
		design.Host.Settings[shmemKey] = test.shmem
		record := play(design, func(l launch) (supervise.Outcome, error) {
			outcome := running(l, test.file)
			test.change(l, &outcome)
			return outcome, nil
		})
		if cause := record.refusal(t, withText); !strings.Contains(cause.Detail, test.want) {
			t.Errorf("the cause is %q, want %q", cause.Detail, test.want)
		}
		if len(record.of(withText, "")) > 0 || len(record.of(results.Default, "")) != rounds {
			t.Errorf("%s: the trials are %+v", test.want, record.trials)
		}
	}
}
