package analysis

import (
	"github.com/pagebench/pagebench/report/internal/run/steps"
	"github.com/pagebench/pagebench/results"
)

// What processors have. A step outside these limits is no level of a TLB, whatever else it is.
const (
	fewestEntries      = 16
	fewestGiantEntries = 4 // for a page of giantPage or more
	giantPage          = 256 * results.MiB
	mostFirstEntries   = 512
)

// judgeReach counts the trials of a large size that reached further than base pages do, and keeps
// only the levels that a processor could have. It goes trial by trial, because a hypervisor may
// back some large pages with large pages of its own and others not.
func (a *Analysis) judgeReach(tlb *TLB, sweep steps.Sweep, baseLevels []steps.Step) {
	tlb.Levels = tlb.levelsOfWholePages()
	first, found := a.firstStepOfBasePages(*tlb, sweep, baseLevels)
	if !found {
		return
	}
	// Whole pages move a step by this factor, so the cost must stay low only that far.
	growth := float64(tlb.page / a.Host.BasePageBytes)
	const firstSpan, secondSpan = 3, 8
	split, whole := sweep.Partition(first, min(growth, firstSpan))
	tlb.Further = whole.Trials()
	tlb.Trials = split.Trials() + whole.Trials()
	// The quickest tenth of the trials gave the levels above, so that many may fall short by chance.
	if 10*split.Trials() <= tlb.Trials {
		return
	}

	tlb.EntryBytes = a.Host.BasePageBytes
	tlb.Levels = split.Find(1)
	if len(baseLevels) < TLBLevels {
		return
	}
	// Cheaper walks make the second step on split pages seem later than it is. Only base pages place it.
	if own := split.Find(TLBLevels); len(own) == TLBLevels && own[1].Reach.Value <= baseLevels[1].Reach.Value {
		tlb.Levels = own
	}
	// A processor may split a page in its first level, and keep it whole in its second.
	splitAgain, wholeInSecond := sweep.Partition(baseLevels[1], min(growth, secondSpan))
	if splitAgain.Trials() == 0 && wholeInSecond.Trials() > 0 {
		tlb.Further = tlb.Trials
	}
}

// levelsOfWholePages returns the levels if each entry can be holding a whole page, and otherwise none.
func (t TLB) levelsOfWholePages() []steps.Step {
	fewest := float64(fewestEntries)
	if t.page >= giantPage {
		fewest = fewestGiantEntries
	}
	if len(t.Levels) > 0 && t.Levels[0].Reach.Value < fewest*float64(t.page) {
		return nil
	}
	return t.Levels
}

// firstStepOfBasePages returns the first level on base pages. If those were not swept, the large
// size shows it itself where its pages are split: by a step that comes too early for whole ones.
func (a *Analysis) firstStepOfBasePages(tlb TLB, sweep steps.Sweep, baseLevels []steps.Step) (steps.Step, bool) {
	if len(baseLevels) > 0 {
		return baseLevels[0], true
	}
	tlb.Levels = sweep.FindUsual(1)
	if len(tlb.Levels) == 0 || tlb.levelsOfWholePages() != nil {
		return steps.Step{}, false
	}
	return tlb.Levels[0], tlb.Levels[0].Reach.Value <= mostFirstEntries*float64(a.Host.BasePageBytes)
}
