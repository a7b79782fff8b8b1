package decision

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

var (
	access   = []results.Workload{results.Chase, results.Random, results.Stream}
	private  = []results.Region{results.Heap, results.Stack, results.Mmap}
	mmapOnly = []results.Region{results.Mmap}
)

// alternating gives rounds whose log ratios lie by turns that far above and below the ratio's.
func alternating(ratio, scatter float64, rounds int) []float64 {
	logs := make([]float64, rounds)
	for round := range logs {
		logs[round] = math.Log(ratio) + scatter*float64(1-2*(round%2))
	}
	return logs
}

// steady is a size with the same ratio at every workload on those regions, over ten rounds.
func steady(pages results.Pages, effort Effort, ratio, scatter float64, regions []results.Region) Size {
	size := Size{Pages: pages, Large: true, Effort: effort, Costs: Costs{}}
	for _, region := range regions {
		for _, workload := range access {
			size.Costs[Cell{region, workload}] = alternating(ratio, scatter, 10)
		}
	}
	return size
}

func thp(ratio, scatter float64) Size { return steady("thp:2M", UsableNow, ratio, scatter, private) }

// with replaces the ratio in the cells that match.
func (s Size) with(ratio float64, matches func(Cell) bool) Size {
	for cell := range s.Costs {
		if matches(cell) {
			s.Costs[cell] = alternating(ratio, 0.005, 10)
		}
	}
	return s
}

func experimentOf(sizes ...Size) Experiment {
	question := Question{Regions: private, Baseline: steady(results.Default, UsableNow, 1, 0, private), Sizes: sizes}
	return Experiment{Questions: []Question{question}, Workloads: access, Looks: 1, Model: VariedPages}
}

func describe(decisions []Decision) string {
	var parts []string
	for _, d := range decisions {
		part := fmt.Sprint(d.Regions, " ", d.Outcome)
		if d.Reason != "" {
			part += " " + string(d.Reason)
		}
		if d.Featured != nil {
			part += fmt.Sprint(" ", d.Featured.Pages, " tied ", d.Tied(), " open ", d.Open)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}

func TestOutcomes(t *testing.T) {
	const all = "[heap stack mmap] "
	onStream := func(cell Cell) bool { return cell.Workload == results.Stream }
	onStack := func(cell Cell) bool { return cell.Region == results.Stack }
	for _, test := range []struct {
		name  string
		sizes []Size
		want  string
	}{
		{"a clear gain", []Size{thp(0.9, 0.03)}, all + "use thp:2M tied [] open []"},
		{"a sure gain of 3%", []Size{thp(0.97, 0.001)}, all + "use thp:2M tied [] open []"},
		{"a sure gain of 1.9%", []Size{thp(0.981, 0)}, all + "keep thp:2M tied [] open []"},
		{"a loss", []Size{thp(1.3, 0.1)}, all + "keep thp:2M tied [] open []"},
		{"a range down to a gain of 4.9%", []Size{thp(0.9795, 0.03)}, all + "keep thp:2M tied [] open []"},
		{"a range down to a gain of 5.1%", []Size{thp(0.977, 0.03)}, all + "unsettled too-wide thp:2M tied [] open [thp:2M]"},
		{"much noise", []Size{thp(0.9, 0.2)}, all + "unsettled too-wide thp:2M tied [] open [thp:2M]"},
		{"a narrow range across the limits", []Size{thp(0.963, 0.025)}, all + "unsettled near-limits thp:2M tied [] open []"},
		{"a gain and a loss", []Size{thp(0.6, 0.01).with(1.2, onStream)}, all + "unsettled mixed thp:2M tied [] open []"},
		{
			"a tie goes to the size that is usable now",
			[]Size{steady("thp:512K", NeedsSwitch, 0.89, 0.01, private), thp(0.9, 0.01),
				steady("hugetlb:2M", FilledPool, 0.89, 0.01, mmapOnly)},
			all + "use thp:2M tied [thp:512K hugetlb:2M] open []",
		},
		{
			"of two THP sizes the larger is named, whichever came out lower",
			[]Size{steady("thp:64K", UsableNow, 0.89, 0.01, private), thp(0.9, 0.01)},
			all + "use thp:2M tied [thp:64K] open []",
		},
		{
			"an easier size is not named before its own gain is shown, and the run goes on for it",
			[]Size{steady("thp:512K", NeedsSwitch, 0.9, 0.01, private), thp(0.93, 0.15),
				steady("thp:16K", NeedsSwitch, 1, 0.01, private)},
			all + "use thp:512K tied [thp:2M] open [thp:512K thp:2M]",
		},
		{
			"a pool that is clearly better is named where it can be had",
			[]Size{thp(0.9, 0.01), steady("hugetlb:1G", NeedsPool, 0.7, 0.01, mmapOnly)},
			"[mmap] use hugetlb:1G tied [] open []; [heap stack] use thp:2M tied [] open []",
		},
		{
			"regions that differ get their own answers",
			[]Size{thp(0.8, 0.01).with(1, onStack)},
			"[heap mmap] use thp:2M tied [] open []; [stack] keep thp:2M tied [] open []",
		},
		{"regions that differ by little share one", []Size{thp(0.9, 0.01).with(0.915, onStack)},
			all + "use thp:2M tied [] open []"},
	} {
		if got := describe(Decide(experimentOf(test.sizes...))); got != test.want {
			t.Errorf("%s:\n got %s\nwant %s", test.name, got, test.want)
		}
	}
}

func TestFiveRoundsSettleNothing(t *testing.T) {
	size := thp(0.5, 0)
	for cell, logs := range size.Costs {
		size.Costs[cell] = logs[:5]
	}
	d := Decide(experimentOf(size))[0]
	if d.Reason != TooFewRounds || d.Featured.Ratio().Bounded() || len(d.Open) != 1 {
		t.Errorf("got %s, with the ratio %v", describe([]Decision{d}), d.Featured.Ratio())
	}
}

func TestKeepNeedsALargePage(t *testing.T) {
	experiment := experimentOf(steady("4K#2", Control, 1, 0.001, private))
	if d := Decide(experiment)[0]; d.Outcome != Keep {
		t.Errorf("where none was asked for: %s", d.Outcome)
	}
	experiment.Questions[0].LacksLargePage = true
	if d := Decide(experiment)[0]; d.Outcome != Unsettled || d.Reason != NoLargePage {
		t.Errorf("where one was asked for: %s, %s", d.Outcome, d.Reason)
	}
}

func TestEveryLookAndEverySizeMakesAWinStricter(t *testing.T) {
	marginal := thp(0.935, 0.04) // Its p-value is about 0.005.
	if d := Decide(experimentOf(marginal))[0]; d.Outcome != Use {
		t.Errorf("with one look and one size: %s", d.Outcome)
	}
	manyLooks := experimentOf(marginal)
	manyLooks.Looks = 5
	manySizes := experimentOf(slices.Repeat([]Size{marginal}, 5)...)
	for name, experiment := range map[string]Experiment{"looks": manyLooks, "sizes": manySizes} {
		if d := Decide(experiment)[0]; d.Outcome != Unsettled {
			t.Errorf("with five %s: %s", name, d.Outcome)
		}
	}
}

// The expected values are worked by hand. Ten rounds of ±0.03 have s²/n = 0.0001. With a drift of 0.01
// the variance is 0.0002, and the degrees of freedom are 9·2² = 36, at which Student's quantile is 2.0281.
// Rounds of ±0.003 have s²/n = 0.000001 and a drift² of s²/4 = 0.0000025: 110.25 degrees, and 1.9817.
func TestTheRangeAllowsForDrift(t *testing.T) {
	for scatter, want := range map[float64]float64{0.03: 2.0281 * math.Sqrt(0.0002), 0.003: 1.9817 * math.Sqrt(0.0000035)} {
		ratio := VariedPages.Estimate(append(alternating(0.9, scatter, 10), math.NaN())).Ratio()
		if half := math.Log(ratio.High / 0.9); math.Abs(ratio.Value-0.9) > 1e-12 || math.Abs(half/want-1) > 1e-4 {
			t.Errorf("scatter %g: %v, half-width %g, want %g", scatter, ratio, half, want)
		}
	}
	noisy := alternating(0.9, 0.1, 1000)
	if half := math.Log(ReusedPages.Estimate(noisy).Ratio().High / 0.9); half < 1.96*0.02 || half > 0.04 {
		t.Errorf("a thousand rounds on reused pages leave a half-width of %g, want that of the drift", half)
	}
}

func TestARoundIsTheMeanOfTheCellsThatBothSidesHave(t *testing.T) {
	heap := Cell{results.Heap, results.Chase}
	mmap := Cell{results.Mmap, results.Chase}
	own := Costs{heap: {1, math.NaN(), math.NaN()}, mmap: {3, 5, 7}}
	other := Costs{heap: {0, 0, 0}, mmap: {1, 1}}
	if got := fmt.Sprint(LogRatios(own, other, private, access)); got != "[1.5 4 NaN]" {
		t.Errorf("rounds = %s", got)
	}
}

func TestLeading(t *testing.T) {
	compared := func(outcome Outcome, bytes results.Size) Decision {
		return Decision{Outcome: outcome, Bytes: bytes, Featured: &Candidate{}, Candidates: []Candidate{{}}}
	}
	for want, decisions := range map[results.Size][]Decision{
		4: {compared(Keep, 1), compared(Unsettled, 2), compared(Use, 3), compared(Use, 4)},
		2: {compared(Keep, 1), compared(Unsettled, 2)},
		6: {compared(Keep, 1), compared(Keep, 6)},
		5: {{Outcome: Unsettled, Reason: NotCompared}, compared(Keep, 5)},
	} {
		if got := Leading(decisions).Bytes; got != want {
			t.Errorf("got decision %d, want %d", got, want)
		}
	}
}

// overWorkingSets asks one question for each list of sizes, at 1 byte, 2 bytes and so on.
func overWorkingSets(sizes ...[]Size) []Decision {
	experiment := experimentOf()
	question := experiment.Questions[0]
	experiment.Questions = nil
	for i := range sizes {
		question.Bytes = results.Size(i + 1)
		question.Sizes = sizes[i]
		experiment.Questions = append(experiment.Questions, question)
	}
	return Decide(experiment)
}

func TestRoundsGoOnlyWhereTheyDecide(t *testing.T) {
	noisy := []Size{thp(0.98, 0.2)}
	for _, test := range []struct {
		name    string
		largest Size
		open    string
		leading results.Size
	}{
		{"the largest has a winner", thp(0.8, 0.01), "[] [] []", 3},
		{"the largest looks like having one", thp(0.8, 0.3), "[] [] [thp:2M]", 3},
		{"the largest is in doubt", thp(1, 0.2), "[thp:2M] [thp:2M] [thp:2M]", 3},
		{"the largest gains nothing", thp(1, 0.01), "[thp:2M] [thp:2M] []", 2},
		{"the largest loses", thp(1.3, 0.01), "[] [] []", 3},
	} {
		decisions := overWorkingSets(noisy, noisy, []Size{test.largest})
		open := fmt.Sprint(decisions[0].Open, decisions[1].Open, decisions[2].Open)
		if leading := Leading(decisions).Bytes; open != test.open || leading != test.leading {
			t.Errorf("%s: open %s, and working set %d leads", test.name, open, leading)
		}
	}
	if decisions := overWorkingSets([]Size{thp(0.8, 0.01)}, noisy); len(decisions[1].Open) == 0 {
		t.Error("a winner at a small working set ends the rounds of a larger one")
	}
}

func TestAGiantPageAloneOnItsRegionDoesNotLead(t *testing.T) {
	giant := steady("hugetlb:1G", NeedsPool, 0.6, 0.01, private)
	if got := Leading(overWorkingSets([]Size{thp(0.9, 0.01)}, []Size{giant})).Featured.Pages; got != "thp:2M" {
		t.Errorf("%s leads, though thp:2M was not compared with it", got)
	}
	if got := Leading(overWorkingSets([]Size{thp(0.9, 0.01)}, []Size{thp(0.8, 0.01), giant})).Featured.Pages; got != giant.Pages {
		t.Errorf("%s leads, though it is beaten at the larger working set", got)
	}
}

func TestAShadowedSizeMustBeWorthItsTrouble(t *testing.T) {
	small := func(ratio float64) Size {
		size := steady("thp:512K", NeedsSwitch, ratio, -0.01, private)
		size.ShadowedBy = "thp:2M"
		return size
	}
	for want, sizes := range map[string][]Size{
		"unsettled thp:2M": {small(0.88), thp(0.95, 0.06)},
		"use thp:2M":       {small(0.87), thp(0.9, 0.01)},
		"use thp:512K":     {small(0.7), thp(0.9, 0.01)},
	} {
		d := Decide(experimentOf(sizes...))[0]
		if got := fmt.Sprint(d.Outcome, " ", d.Featured.Pages); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
