package analysis

import (
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// ProgramArm is a program's arm of that name.
func ProgramArm(pages results.Pages) results.Arm {
	return results.Arm{Region: results.Program, Pages: pages}
}

// DecidingMeasure is what the answer on a program rests on.
func (a *Analysis) DecidingMeasure() Measure { return TimeOf(a.DecidingWorkloads()[0]) }

// programOverview sets one arm of a program beside another.
func (a *Analysis) programOverview(all Set, pages, baseline results.Pages) Overview {
	overview := Overview{Regions: []results.Region{results.Program}, Baseline: baseline, Pages: pages}
	model := a.modelFor(all, a.DecidingMeasure(), baseline)
	own := a.decidingCosts(all, model, 0, pages)
	other := a.decidingCosts(all, model, 0, baseline)
	overview.Deciding = model.Estimate(decision.LogRatios(own, other, overview.Regions, a.DecidingWorkloads()))
	return a.withRows(all, overview)
}

// describeProgram sets every arm beside the baseline, and the variants beside each other.
func (a *Analysis) describeProgram(run *results.Run, all Set) {
	if !a.IsProgram() || len(a.Groups) == 0 {
		return
	}
	baseline := a.Groups[0].Reference()
	verified := a.Verified(a.Groups[0])
	for i, pages := range verified {
		if pages != baseline {
			a.Arms = append(a.Arms, a.programOverview(all, pages, baseline))
		}
		for _, earlier := range verified[:i] {
			if earlier != baseline && arePair(pages, earlier) {
				a.Pairs = append(a.Pairs, a.programOverview(all, pages, earlier))
			}
		}
	}
	a.describeText(run)
	a.checkWarmup(run)
	a.checkWhoWorked(run, baseline)
}

// arePair reports whether two arms differ in just one thing that users ask about: the pages of one variant against its
// default, or two variants on the same pages. The plan lists default first, and the arms without a variant before any other.
func arePair(later, earlier results.Pages) bool {
	if later.Variant() == "" || later.Variant() == results.CollapseVariant {
		return false
	}
	if later.Variant() == earlier.Variant() {
		return earlier.Requested() == results.Default
	}
	return later.WithoutVariant() == earlier.WithoutVariant()
}
