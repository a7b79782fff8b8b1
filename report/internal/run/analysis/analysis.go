// Package analysis turns one run into figures, comparisons and findings. It keeps no samples,
// so that hundreds of analyses fit in memory. Start at [Of].
package analysis

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// Analysis is what a run shows.
type Analysis struct {
	results.Header
	Complete bool
	End      *results.End
	Rounds   int // those that were begun

	// Decisions is the answer, by rising working set. All that follows it only describes.
	Decisions []decision.Decision
	Overview  Overview
	// WorkingSets has an overview of the answer's size for each working set at which it was compared.
	WorkingSets []Overview
	// Arms sets each arm of a program beside the baseline, and Pairs sets its variants beside each other.
	Arms, Pairs []Overview
	Moves       Moves // of a running process
	LimitChecks map[results.Pages][]LimitCheck

	Groups        []Group
	Figures       []Figure
	Comparisons   []Comparison
	Curves        []Curve
	LockFits      []LockFit
	TLBs, ITLBs   []TLB
	Noise         Noise
	Jitters       []Jitter
	HostPageMoves *results.PageMoves // during those; nil if it was not counted
	// Mixes holds, for each arm, the share of its resident memory that was on each kind of page.
	Mixes map[results.Arm]Mix
	// Refuted and Policies are for a program: the policies that failed a proof, and what the proofs showed of each.
	Refuted  map[results.Arm]bool
	Policies map[results.Pages]Policy
	// OwnText is the code of a program that ran from its own files, in a run whose arms ran from copies.
	OwnText  Text
	Skipped  []results.Skip
	Findings []finding.Finding
}

// Group is the arms that can be compared: one region at one size.
type Group struct {
	Region results.Region
	Bytes  results.Size
	Pages  []results.Pages
	// Baselines has the base size and then default, as far as they were planned; else the first arm.
	Baselines []results.Pages
}

// Arm returns the group's arm on those pages.
func (g Group) Arm(pages results.Pages) results.Arm {
	return results.Arm{Region: g.Region, Pages: pages, RegionBytes: g.Bytes}
}

// Has reports whether the arm is one of the group's.
func (g Group) Has(arm results.Arm) bool { return arm.Region == g.Region && arm.RegionBytes == g.Bytes }

// Reference is the baseline that advice rests on: what the user gets today, if that was measured.
func (g Group) Reference() results.Pages { return g.Baselines[len(g.Baselines)-1] }

// Figure sums up one series over the rounds.
type Figure struct {
	Key
	Median interval.Estimate
	Worst  float64
	Rounds int
	// Counted is false where no round obtained the pages; the figure then says nothing of them.
	Counted  bool
	Obtained float64 // the median share
	Evidence results.Evidence
	Caveat   string
	// MeasuredAs names the arm whose trials stand for this one's in some rounds, or is empty.
	MeasuredAs results.Pages
}

// Of analyses a run.
func Of(run *results.Run) *Analysis { return OfCollected(run, Collect(run)) }

// OfCollected is Of for a caller that needs the run's series too.
func OfCollected(run *results.Run, all Set) *Analysis {
	a := &Analysis{Header: run.Header, Complete: run.Complete(), End: run.End, Groups: groupsOf(run.Header)}
	a.Refuted = all.Refuted
	a.Policies = policiesOf(run)
	for _, trial := range run.Trials {
		a.Rounds = max(a.Rounds, trial.Round)
	}
	a.Mixes = mixesOf(run)
	a.Moves = movesOf(run)
	a.describe(all)
	a.decide(all)
	a.Overview = a.overview(all, a.Decision(), a.Decision().Featured)
	a.WorkingSets = a.workingSets(all)
	a.noteState(run)
	a.noteGaps(run)
	a.explainTLB(all)
	a.checkNoise(run, all)
	a.checkScarcity(run)
	a.describeProgram(run, all)
	a.describeJitter(run)
	return a
}

func (a *Analysis) find(found finding.Finding) { a.Findings = append(a.Findings, found) }

// findInTimings records a finding that rests on timings, unless they are an emulator's and so mean nothing.
func (a *Analysis) findInTimings(found finding.Finding) {
	if !a.Host.Emulated {
		a.find(found)
	}
}

// describe sums up each series, and compares it with its baselines.
func (a *Analysis) describe(all Set) {
	a.Figures = nil
	a.Comparisons = nil
	a.Curves = nil
	a.LockFits = nil
	for _, series := range all.List {
		if !series.IsSweep() {
			a.Figures = append(a.Figures, series.figure())
		}
	}
	a.compare(all)
	a.traceCurves(all)
	a.fitLocks(all)
}

func groupsOf(header results.Header) []Group {
	var groups []Group
	for _, arms := range lists.GroupBy(header.Plan.Arms, regionOf) {
		group := Group{Region: arms[0].Region, Bytes: arms[0].RegionBytes}
		for _, arm := range arms {
			group.Pages = append(group.Pages, arm.Pages)
		}
		usual := []results.Pages{BasePages(header.Host), results.Default}
		group.Baselines = lists.Filter(usual, func(pages results.Pages) bool { return slices.Contains(group.Pages, pages) })
		if len(group.Baselines) == 0 {
			group.Baselines = group.Pages[:1]
		}
		groups = append(groups, group)
	}
	slices.SortStableFunc(groups, func(a, b Group) int { return cmp.Compare(a.Bytes, b.Bytes) })
	return groups
}

// GroupsByWorkingSet has the groups of each working set, the smallest first.
func (a *Analysis) GroupsByWorkingSet() [][]Group {
	return lists.GroupBy(a.Groups, func(group Group) results.Size { return group.Bytes })
}

// BasePages names the host's smallest page.
func BasePages(host results.Host) results.Pages { return results.Plain.Pages(host.BasePageBytes) }

// PageSize returns what the host said of a size before the run, or nothing if it has no such size.
func (a *Analysis) PageSize(pages results.Pages) results.PageSize {
	listed, _ := lists.Find(a.Host.PageSizes, func(size results.PageSize) bool { return size.Pages == pages.WithoutVariant() })
	return listed
}

// Figure finds a figure that counts.
func (a *Analysis) Figure(arm results.Arm, workload results.Workload, metric results.Metric) (Figure, bool) {
	return lists.Find(a.Figures, func(figure Figure) bool {
		return figure.Arm == arm && figure.Workload == workload && figure.Metric == metric && figure.Counted
	})
}

// Comparison finds a comparison.
func (a *Analysis) Comparison(arm results.Arm, measure Measure, baseline results.Pages) (Comparison, bool) {
	return lists.Find(a.Comparisons, func(comparison Comparison) bool {
		return comparison.Arm == arm && comparison.Measure == measure && comparison.Baseline == baseline
	})
}

// Verified lists the group's sizes that have a sample which counts.
func (a *Analysis) Verified(group Group) []results.Pages {
	return slices.DeleteFunc(slices.Clone(group.Pages), func(pages results.Pages) bool {
		arm := group.Arm(pages)
		return !slices.ContainsFunc(a.Figures, func(figure Figure) bool { return figure.Arm == arm && figure.Counted }) &&
			!slices.ContainsFunc(a.Curves, func(curve Curve) bool { return curve.Arm == arm })
	})
}

// MeasuredAnything reports whether any sample counts.
func (a *Analysis) MeasuredAnything() bool {
	return slices.ContainsFunc(a.Groups, func(group Group) bool { return len(a.Verified(group)) > 0 })
}
