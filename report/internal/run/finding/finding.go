// Package finding has a type for each thing that a report tells its reader beside the figures.
//
// An analysis only fills in the fields. The words are in each type's String method, and are made when
// the report is written. To add a finding, add a type here, and its code to docs/reports.md.
package finding

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Finding is something that the reader should know.
type Finding interface {
	Code() Code
	String() string // whole sentences
}

// Code names a kind of finding. Scripts match on it.
type Code string

// The codes of the findings on a run.
const (
	EmulatedCode         Code = "emulated"
	IncompleteCode       Code = "incomplete"
	FewRoundsCode        Code = "few-rounds"
	PlanCode             Code = "plan"
	HostWarningCode      Code = "host-warning"
	MeasuredAsCode       Code = "measured-as"
	NoVerdictCode        Code = "no-verdict"
	NotObtainedCode      Code = "not-obtained"
	TrialFailedCode      Code = "trial-failed"
	NoisyCode            Code = "noisy"
	TLBGainCode          Code = "tlb-gain"
	PartialTLBGainCode   Code = "partial-tlb-gain"
	NoTLBGainCode        Code = "no-tlb-gain"
	ScarceCode           Code = "scarce-large-pages"
	NoWalksCode          Code = "walks-not-counted"
	FaultsNotCountedCode Code = "faults-not-counted"
	OOMKillCode          Code = "oom-kill"
	LeftChangedCode      Code = "left-changed"
	OutlierCode          Code = "outlier"
)

// Emulated means that the processor was software.
type Emulated struct{}

func (Emulated) Code() Code { return EmulatedCode }

func (Emulated) String() string {
	return "This run was made under emulation. It shows which pages the system gives; its timings mean nothing."
}

// Incomplete means that the run did not go through its plan.
type Incomplete struct {
	Stopped       string // why, as the file says; empty if the file was cut off
	Trials, Round int
	Planned       int // rounds; 0 if their count was not fixed
}

func (Incomplete) Code() Code { return IncompleteCode }

func (f Incomplete) String() string {
	how := f.Stopped
	if how == "" {
		how = "the file was cut off"
	}
	reached := fmt.Sprint("round ", f.Round)
	if f.Planned > 0 {
		reached += fmt.Sprint(" of ", f.Planned)
	}
	return fmt.Sprintf("The run is incomplete (%s): it has %s, and reached %s.", how, words.Count(f.Trials, "trial"), reached)
}

// OOMKills counts the processes that the kernel killed on the whole host during the run.
type OOMKills uint64

func (OOMKills) Code() Code { return OOMKillCode }

func (f OOMKills) String() string {
	return fmt.Sprintf("Memory ran out during the run, and the kernel's OOM killer ran %s on this host. "+
		"Its log names what it killed.", words.Count(int(f), "time"))
}

// LeftChanged is a setting that the run did not put back.
type LeftChanged results.LeftSetting

func (LeftChanged) Code() Code { return LeftChangedCode }

func (f LeftChanged) String() string { return "The run " + results.LeftSetting(f).String() }

// FewRounds means that the run is too short for any verdict.
type FewRounds struct{ Rounds int }

func (FewRounds) Code() Code { return FewRoundsCode }

func (f FewRounds) String() string {
	rounds := words.Count(f.Rounds, "round")
	return fmt.Sprintf("With %s nothing can be concluded: a verdict needs at least %d.", rounds, stats.MinSamples)
}

// PlanNote is a way in which the plan differs from the request, in the words of the run file.
type PlanNote string

func (PlanNote) Code() Code       { return PlanCode }
func (f PlanNote) String() string { return string(f) }

// HostWarning is a warning about the host, in the words of the run file.
type HostWarning string

func (HostWarning) Code() Code       { return HostWarningCode }
func (f HostWarning) String() string { return string(f) }

// MeasuredAs means that the trials of Source stand for those of Pages.
type MeasuredAs struct{ Pages, Source results.Pages }

func (MeasuredAs) Code() Code { return MeasuredAsCode }

func (f MeasuredAs) String() string {
	return fmt.Sprintf("%s was seen to get %s pages, so after the first round its trials stand for those of %[2]s too.",
		f.Source, f.Pages)
}

// NoVerdict means that some workloads' figures are shown but not judged.
type NoVerdict struct {
	Caveat    string // why, in the words of the run file
	Workloads []results.Workload
}

func (NoVerdict) Code() Code { return NoVerdictCode }

func (f NoVerdict) String() string {
	return fmt.Sprintf("%s, so there is no verdict on its %s.", f.Caveat, words.List(words.Strings(f.Workloads), "or"))
}

// NeverObtained means that an arm got other pages in every round.
type NeverObtained struct {
	results.Arm
	Cause results.Cause
}

func (NeverObtained) Code() Code { return NotObtainedCode }

func (f NeverObtained) String() string {
	return fmt.Sprintf("%s did not get %s: %s.", f.Region, f.Pages, f.Cause)
}

// RoundsNotObtained means that an arm got other pages in some rounds.
type RoundsNotObtained struct {
	results.Arm
	Rounds     int
	LeastShare float64
}

func (RoundsNotObtained) Code() Code { return NotObtainedCode }

func (f RoundsNotObtained) String() string {
	if f.Region == results.Program {
		return fmt.Sprintf("%s did not keep its pages in %s; those are not counted.",
			f.Pages, words.Count(f.Rounds, "round"))
	}
	return fmt.Sprintf("%s did not get %s in %s (as little as %s of it did); those are not counted.",
		f.Region, f.Pages, words.Count(f.Rounds, "round"), words.Percent(f.LeastShare))
}

// RoundsSkipped means that the system refused an arm in some rounds.
type RoundsSkipped struct {
	results.Arm
	Rounds int
	Cause  results.Cause
}

func (RoundsSkipped) Code() Code { return TrialFailedCode }

func (f RoundsSkipped) String() string {
	return fmt.Sprintf("%s on %s could not run in %s: %s.", f.Region, f.Pages, words.Count(f.Rounds, "round"), f.Cause)
}

// TrialsFailed means that some of an arm's processes crashed or hung.
type TrialsFailed struct {
	results.Arm
	Trials int
	Last   string // how the last one ended
}

func (TrialsFailed) Code() Code { return TrialFailedCode }

func (f TrialsFailed) String() string {
	return fmt.Sprintf("%s of %s on %s failed: %s.", words.Count(f.Trials, "trial"), f.Region, f.Pages, f.Last)
}

// NoWalks is why a trial could not count page walks, in the words of the run file.
type NoWalks string

func (NoWalks) Code() Code { return NoWalksCode }
func (f NoWalks) String() string {
	return "Page walks were not counted in every trial: " + string(f) + "."
}

// FaultsNotCounted means that the jitter workloads have no count of faults.
type FaultsNotCounted struct{}

func (FaultsNotCounted) Code() Code { return FaultsNotCountedCode }

func (FaultsNotCounted) String() string {
	return "This system keeps no full count of a thread's page faults, so they show only as long steps."
}
