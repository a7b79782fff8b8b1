package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// Undecided returns the arms that should run in further rounds, or none once the answer is known.
func Undecided(run *results.Run) []results.Arm {
	a := &Analysis{Header: run.Header, Groups: groupsOf(run.Header), Mixes: mixesOf(run), Policies: policiesOf(run)}
	a.decide(Collect(run))
	var arms []results.Arm
	for _, arm := range run.Plan.Arms {
		open := slices.ContainsFunc(a.Decisions, func(d decision.Decision) bool {
			covers := d.Bytes == arm.RegionBytes && slices.Contains(d.Regions, arm.Region)
			return covers && len(d.Open) > 0 && (arm.Pages == d.Baseline || slices.Contains(d.Open, arm.Pages))
		})
		if open {
			arms = append(arms, arm)
		}
	}
	return arms
}

// Decision returns the decision that stands for the whole run.
func (a *Analysis) Decision() decision.Decision {
	if len(a.Decisions) == 0 {
		return decision.Decision{Outcome: decision.Unsettled, Reason: decision.NotCompared}
	}
	return decision.Leading(a.Decisions)
}

// IsProgram reports whether the run measured a user's program.
func (a *Analysis) IsProgram() bool { return len(a.Plan.Command) > 0 }

// DecidingWorkloads lists the workloads that the answer rests on.
func (a *Analysis) DecidingWorkloads() []results.Workload {
	switch {
	case a.Plan.MetricPattern != "":
		return []results.Workload{results.Reported}
	case a.IsProgram():
		return []results.Workload{results.Wall}
	}
	return lists.Filter(a.Plan.Workloads, func(workload results.Workload) bool {
		return workload.IsAccess() && !slices.Contains(a.guards(), workload)
	})
}

// guards lists the workloads that can only forbid a winner. Reading in order hardly uses the TLB,
// so it would water down the gain of random access. It decides only if nothing else was measured.
func (a *Analysis) guards() []results.Workload {
	has := func(workload results.Workload) bool { return slices.Contains(a.Plan.Workloads, workload) }
	if has(results.Stream) && (has(results.Chase) || has(results.Random)) {
		return []results.Workload{results.Stream}
	}
	return nil
}

func (a *Analysis) model() decision.Model {
	switch {
	case a.Plan.MostDrift > 0:
		return decision.Model{MostDrift: a.Plan.MostDrift}
	case a.Plan.SpareBytes > 0:
		return decision.VariedPages
	}
	return decision.ReusedPages
}

// decide puts one question for each working set, the smallest first.
func (a *Analysis) decide(all Set) {
	experiment := decision.Experiment{Workloads: a.DecidingWorkloads(), Guards: a.guards(), Looks: 1, Model: a.model()}
	if a.Plan.Stopping != nil {
		experiment.Looks = len(a.Plan.Stopping.Looks)
	}
	if a.IsProgram() && len(a.Groups) > 0 {
		experiment.Model = a.modelFor(all, a.DecidingMeasure(), a.Groups[0].Reference())
	}
	a.LimitChecks = map[results.Pages][]LimitCheck{}
	for _, groups := range a.GroupsByWorkingSet() {
		experiment.Questions = append(experiment.Questions, a.question(all, experiment.Model, groups))
	}
	a.Decisions = decision.Decide(experiment)
}

func (a *Analysis) question(all Set, model decision.Model, groups []Group) decision.Question {
	bytes := groups[0].Bytes
	question := decision.Question{Bytes: bytes}
	var alternatives []results.Pages
	for _, group := range groups {
		question.Regions = append(question.Regions, group.Region)
		question.Baseline.Pages = cmp.Or(question.Baseline.Pages, group.Reference())
		for _, pages := range group.Pages {
			if pages != question.Baseline.Pages && !slices.Contains(alternatives, pages) {
				alternatives = append(alternatives, pages)
			}
		}
	}
	if a.Host.Emulated {
		question.WithoutCandidate = decision.Emulated
		return question
	}

	question.Baseline.Costs = a.decidingCosts(all, model, bytes, question.Baseline.Pages)
	timedLarge := a.gotLargePages(question.Baseline.Costs, bytes, question.Baseline.Pages)
	timedAlternative := false
	for _, pages := range alternatives {
		costs := a.decidingCosts(all, model, bytes, pages)
		large := a.gotLargePages(costs, bytes, pages) || a.HasLargeText(pages) && len(costs) > 0
		// Collapsing misses any gain at start-up, so it can recommend large pages but never rule them out.
		timedLarge = timedLarge || large && pages.Variant() != results.CollapseVariant
		timedAlternative = timedAlternative || len(costs) > 0
		for cell := range costs {
			if a.getsDefaultPages(results.Arm{Region: cell.Region, Pages: pages, RegionBytes: bytes}) {
				delete(costs, cell)
			}
		}
		if len(costs) > 0 {
			size := decision.Size{Pages: pages, Large: large, Effort: a.effort(pages), Costs: costs,
				ShadowedBy: a.ShadowOf(pages)}
			a.LimitChecks[pages] = a.checkLimits(all, pages, question.Baseline.Pages)
			size.LimitState = stateOf(a.LimitChecks[pages])
			question.Sizes = append(question.Sizes, size)
		}
	}

	timedBaseline := len(question.Baseline.Costs) > 0
	question.LacksLargePage = !timedLarge && a.askedForLargePages()
	switch {
	case timedBaseline && question.LacksLargePage:
		question.WithoutCandidate = decision.NoLargePage
	case !timedBaseline || !timedAlternative || len(question.Sizes) > 0:
		question.WithoutCandidate = decision.NotCompared
	}
	return question
}

// decidingCosts gathers the verified times of one size at the workloads that decide or guard.
func (a *Analysis) decidingCosts(all Set, model decision.Model, bytes results.Size, pages results.Pages) decision.Costs {
	deciding := slices.Concat(a.DecidingWorkloads(), a.guards())
	costs := decision.Costs{}
	for _, series := range all.List {
		ofSize := series.RegionBytes == bytes && series.Pages == pages
		decides := series.Metric == results.Time && slices.Contains(deciding, series.Workload)
		if ofSize && decides && len(series.Counted) > 0 {
			costs[decision.Cell{Region: series.Region, Workload: series.Workload}] = series.costs(model)
		}
	}
	return costs
}

// costs lays the series out as decision.Costs has it. A score is turned into a cost.
func (s *Series) costs(model decision.Model) []float64 {
	var logs []float64
	for _, point := range s.Counted {
		for len(logs) < point.Round {
			logs = append(logs, math.NaN())
		}
		switch {
		case model.Scale != 0:
			logs[point.Round-1] = point.Value / model.Scale
		case point.Value <= 0:
			continue
		case s.Unit.HigherIsBetter():
			logs[point.Round-1] = -math.Log(point.Value)
		default:
			logs[point.Round-1] = math.Log(point.Value)
		}
	}
	return logs
}

// gotLargePages reports whether the size was timed on large pages, on any of the regions.
func (a *Analysis) gotLargePages(costs decision.Costs, bytes results.Size, pages results.Pages) bool {
	for cell := range costs {
		arm := results.Arm{Region: cell.Region, Pages: pages, RegionBytes: bytes}
		share := a.Mixes[arm].ShareFrom(2 * a.Host.BasePageBytes)
		// From version 2 on, a program that is only partly on large pages counts too.
		partly := a.IsProgram() && a.Version > 1 && share > 1-results.MinObtained
		chosenBySystem := pages.Size() == 0 && (arm.Counts(share) || partly)
		if pages.Size() > a.Host.BasePageBytes || chosenBySystem {
			return true
		}
	}
	return false
}

func (a *Analysis) askedForLargePages() bool {
	large := func(pages results.Pages) bool {
		return pages.Requested() != results.Default && pages.Size() != a.Host.BasePageBytes
	}
	planned := slices.ContainsFunc(a.Plan.Arms, func(arm results.Arm) bool { return large(arm.Pages) })
	return planned || slices.ContainsFunc(a.Plan.Skipped, func(skip results.Skip) bool { return large(skip.Pages) })
}

// getsDefaultPages reports whether the arm got the pages that default gets too. It could then differ
// from default only by chance, so it is no candidate. An A/A control is there to measure that chance.
func (a *Analysis) getsDefaultPages(arm results.Arm) bool {
	if IsControl(arm.Pages) || a.Policies[arm.Pages].Effect != "" {
		return false
	}
	standard := arm
	standard.Pages = results.Default
	usual, measured := a.Mixes[standard]
	own := a.Mixes[arm]
	if !measured || len(own) == 0 {
		return false
	}
	var shared float64
	for pages, share := range own {
		shared += min(share, usual[pages])
	}
	return shared >= results.MinObtained
}

// effort goes by the host as it was before any tuning.
func (a *Analysis) effort(pages results.Pages) decision.Effort {
	listed := a.PageSize(pages)
	unusable := listed.Pages != "" && !listed.Usable
	pool := pages.Mechanism() == results.Hugetlb
	switch {
	case IsControl(pages):
		return decision.Control
	case pages.Variant() == results.CollapseVariant:
		return decision.NeedsCode
	case a.HasLargeText(pages):
		return decision.NeedsInstall + a.effort(pages.WithoutVariant())
	case pool && unusable:
		return decision.NeedsPool
	case pool:
		return decision.FilledPool
	case unusable || a.Policies[pages].NeedsHostSetting:
		return decision.NeedsSwitch
	}
	return decision.UsableNow
}

// ShadowOf returns the THP size that an advised mapping gets in place of the given one, or nothing.
// Linux gives the largest size that is on. A program's policy has proved its own pages.
func (a *Analysis) ShadowOf(pages results.Pages) results.Pages {
	if pages.Mechanism() != results.THP || a.IsProgram() {
		return ""
	}
	var shadow results.Pages
	for _, size := range a.Host.PageSizes {
		if size.Pages.Mechanism() == results.THP && size.Usable && size.Bytes > max(pages.Size(), shadow.Size()) {
			shadow = size.Pages
		}
	}
	return shadow
}

// IsControl reports whether the name is that of the second arm of an A/A control, such as 4K#2.
func IsControl(pages results.Pages) bool { return pages.WithoutVariant() != pages.Requested() }
