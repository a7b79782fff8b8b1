// Package fleet groups the runs of like hosts, sums each group up, and finds the hosts that stand out.
// Start at [Of].
package fleet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Fleet is many runs.
type Fleet struct {
	Members  []Member
	Groups   []*Group  // the largest first
	Outliers []Outlier // the farthest out first
}

// Member is one run.
type Member struct {
	*analysis.Analysis
	Place int    // among the runs as they were given
	Label string // the host's name, made unique
	// Repeat counts the runs of hosts with this name, from 1. It is 0 if the name is unique.
	Repeat int
}

// Kind is what like hosts share. The kernel and its settings are left out, so that they can explain outliers.
type Kind struct {
	OS, Arch, CPU, Virtualisation string
	Emulated                      bool
	BasePage, Size                results.Size
	Threads                       int
	Program                       string // empty for a run of the workloads
}

// Group is the runs of one kind.
type Group struct {
	Kind
	Members []Member
	// Figures and Ratios are the members' own if there is one, and else the median of the members.
	// A ratio is against the base page.
	Figures, Ratios map[analysis.Key]interval.Estimate
	Keys            []analysis.Key // of Figures, in order
}

// Outlier is a host with a time far from its group's.
type Outlier struct {
	Member
	analysis.Key
	Ratio   interval.Estimate // over the group's median
	Others  int               // further times of this host that are as far out
	Peers   int
	Unusual []facts.Change // from the group's usual facts to this host's
}

// Of sums up the runs.
func Of(analyses []*analysis.Analysis) *Fleet {
	f := &Fleet{Members: members(analyses)}
	for _, alike := range lists.GroupBy(f.Members, Member.kind) {
		f.Groups = append(f.Groups, &Group{Kind: alike[0].kind(), Members: alike})
	}
	slices.SortStableFunc(f.Groups, func(a, b *Group) int { return cmp.Compare(len(b.Members), len(a.Members)) })
	for _, group := range f.Groups {
		f.Outliers = append(f.Outliers, group.outliers(group.summarise())...)
	}
	slices.SortStableFunc(f.Outliers, func(a, b Outlier) int { return cmp.Compare(b.distance(), a.distance()) })
	return f
}

func (m Member) kind() Kind {
	return Kind{
		OS:             m.Host.OS,
		Arch:           m.Host.Arch,
		CPU:            m.Host.CPU,
		Virtualisation: m.Host.Virtualisation,
		Emulated:       m.Host.Emulated,
		BasePage:       m.Host.BasePageBytes,
		Size:           m.Plan.Size,
		Threads:        len(m.Plan.CPUs),
		Program:        strings.Join(m.Plan.Command, " "),
	}
}

func members(analyses []*analysis.Analysis) []Member {
	total := map[string]int{}
	seen := map[string]int{}
	for _, a := range analyses {
		total[a.Host.Name]++
	}
	all := make([]Member, len(analyses))
	for i, a := range analyses {
		all[i] = Member{Analysis: a, Place: i, Label: a.Host.Name}
		seen[a.Host.Name]++
		if total[a.Host.Name] > 1 {
			all[i].Repeat = seen[a.Host.Name]
			all[i].Label += fmt.Sprintf(" (run %d)", all[i].Repeat)
		}
		if len(a.Plan.Command) > 0 {
			all[i].Label += fmt.Sprintf(" running %.30s", a.Plan.Command[0])
		}
		if a.Host.Emulated {
			all[i].Label += " (emulated)"
		}
	}
	return all
}

func isTime(figure analysis.Figure) bool {
	return figure.Counted && figure.Metric == results.Time && figure.Caveat == "" && figure.Median.Value > 0
}

// summarise returns each key's medians, one for each member that has it.
func (g *Group) summarise() map[analysis.Key][]interval.Estimate {
	figures := map[analysis.Key][]interval.Estimate{}
	ratios := map[analysis.Key][]interval.Estimate{}
	for _, member := range g.Members {
		for _, figure := range member.Figures {
			if !isTime(figure) {
				continue
			}
			figures[figure.Key] = append(figures[figure.Key], figure.Median)
			if len(figures[figure.Key]) == 1 {
				g.Keys = append(g.Keys, figure.Key)
			}
		}
		for _, comparison := range member.Comparisons {
			if comparison.Baseline == analysis.BasePages(member.Host) && comparison.Verdict != "" {
				ratios[comparison.Key] = append(ratios[comparison.Key], comparison.Ratio)
			}
		}
	}
	g.Figures = typical(figures)
	g.Ratios = typical(ratios)
	return figures
}

func values(estimates []interval.Estimate) []float64 {
	all := make([]float64, len(estimates))
	for i, estimate := range estimates {
		all[i] = estimate.Value
	}
	return all
}

// typical returns the median of the hosts' estimates, taking the hosts as independent. Fewer than
// stats.MinSamples hosts give no such interval, so it then spans all the hosts' own intervals.
func typical(byKey map[analysis.Key][]interval.Estimate) map[analysis.Key]interval.Estimate {
	summary := map[analysis.Key]interval.Estimate{}
	for key, estimates := range byKey {
		median := stats.MedianCI(values(estimates))
		if !median.Bounded() {
			median.Low = estimates[0].Low
			median.High = estimates[0].High
			for _, estimate := range estimates {
				median.Low = min(median.Low, estimate.Low)
				median.High = max(median.High, estimate.High)
			}
		}
		summary[key] = median
	}
	return summary
}

// A time is an outlier if its whole interval is more than outlierFactor from the group's median, and
// its median is more than outlierDeviations robust standard deviations from it.
const (
	fewestPeers       = 4
	outlierFactor     = 1.2
	outlierDeviations = 5
)

func (o Outlier) distance() float64 { return math.Abs(math.Log(o.Ratio.Value)) }

func (g *Group) outliers(medians map[analysis.Key][]interval.Estimate) []Outlier {
	if g.Emulated || len(g.Members) < fewestPeers {
		return nil
	}
	spreads := map[analysis.Key]float64{}
	for key, estimates := range medians {
		if len(estimates) >= fewestPeers {
			spreads[key] = stats.ScaledMAD(stats.Logs(values(estimates)))
		}
	}
	var all []facts.Facts
	for _, member := range g.Members {
		all = append(all, facts.Of(member.Header))
	}
	usual := facts.Usual(all)
	var outliers []Outlier
	for i, member := range g.Members {
		worst := Outlier{Others: -1}
		for _, figure := range member.Figures {
			spread, judged := spreads[figure.Key]
			if !judged || !isTime(figure) {
				continue
			}
			centre := g.Figures[figure.Key].Value
			ratio := figure.Median.Map(func(x float64) float64 { return x / centre })
			next := Outlier{Member: member, Key: figure.Key, Ratio: ratio}
			apart := ratio.Low > outlierFactor || ratio.High < 1/outlierFactor
			if !apart || next.distance() <= outlierDeviations*spread {
				continue
			}
			worst.Others++
			if worst.Others == 0 || next.distance() > worst.distance() {
				next.Others = worst.Others
				worst = next
			}
		}
		if worst.Others >= 0 {
			worst.Peers = len(g.Members) - 1
			worst.Unusual = facts.Changes(usual, all[i])
			outliers = append(outliers, worst)
		}
	}
	return outliers
}
