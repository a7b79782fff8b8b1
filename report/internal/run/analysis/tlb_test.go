package analysis

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// translation is a scripted cost in ns, by the count of base pages in the working set.
type translation func(pages float64) float64

func sharp(first, second float64) translation {
	return func(pages float64) float64 {
		return 2*math.Min(1, math.Floor(pages/(first+1))) + 30*math.Min(1, math.Floor(pages/(second+1)))
	}
}

// gradual is a TLB that replaces entries at random.
func gradual(pages float64) float64 { return 2*max(0, 1-64/pages) + 30*max(0, 1-2048/pages) }

// addSweep also scripts two cache levels, which the spread lines leave a little sooner.
func addSweep(run scripted.Run, pages results.Pages, cost translation, noise float64, seed uint64) scripted.Run {
	random := rand.New(rand.NewPCG(seed, 1))
	cache := func(lines float64) float64 {
		return 1.1 + 3*math.Min(1, math.Floor(lines/769)) + 9*math.Min(1, math.Floor(lines/12289))
	}
	gap := func(count float64) float64 {
		if count < 128 {
			return 8
		}
		return math.Exp2(math.Floor(math.Log2(count)) - 2)
	}
	for count := 8.0; count <= 16384; count += gap(count) {
		for _, layout := range []struct {
			metric results.Metric
			time   float64
		}{{results.Time, cache(count*1.1) + cost(count)}, {results.Control, cache(count)}} {
			sample := results.Sample{Workload: results.TLB, Metric: layout.metric, WorkingSetBytes: results.Size(count) * 4096,
				Unit: results.NsPerAccess, Obtained: 1}
			run.Add(scripted.Arm(pages), sample, func(int) float64 { return layout.time * (1 + noise*random.ExpFloat64()) })
		}
	}
	return run
}

func hasFinding(a *Analysis, code finding.Code, text string) bool {
	return slices.ContainsFunc(a.Findings, func(found finding.Finding) bool {
		return found.Code() == code && strings.Contains(found.String(), text)
	})
}

func TestLevelsOfScriptedCurves(t *testing.T) {
	for _, test := range []struct {
		name             string
		cost             translation
		noise, tolerance float64
		want             []float64
	}{
		{"sharp", sharp(96, 4096), 0.002, 0, []float64{96, 4096}},
		{"noisy", sharp(64, 1536), 0.1, 0, []float64{64, 1536}},
		{"gradual", gradual, 0.02, 0.15, []float64{64, 2048}},
		{"second level beyond the sweep", sharp(48, 1e6), 0.02, 0, []float64{48}},
		{"only caches", func(float64) float64 { return 0 }, 0.1, 0, nil},
		{"a slope", func(pages float64) float64 { return math.Log2(pages) }, 0.02, 0, nil},
		{"a ramp", func(pages float64) float64 { return pages / 400 }, 0.02, 0, nil},
	} {
		for seed := range uint64(10) {
			tlb := Of(addSweep(scripted.New("h", 10), "4K", test.cost, test.noise, seed).Run).TLBs[0]
			if len(tlb.Levels) != len(test.want) {
				t.Fatalf("%s, seed %d: levels %+v, want %v", test.name, seed, tlb.Levels, test.want)
			}
			for i, level := range tlb.Levels {
				entries := tlb.Entries(level)
				miss := []float64{2, 30}[i]
				if math.Abs(entries.Value/test.want[i]-1) > test.tolerance ||
					test.tolerance == 0 && math.Abs(level.Miss.Value/miss-1) > 0.05+2*test.noise {
					t.Errorf("%s, seed %d, level %d: %v entries at %v ns", test.name, seed, i+1, entries, level.Miss)
				}
			}
		}
	}
}

func TestWhetherLargePagesExtendTheReach(t *testing.T) {
	for _, test := range []struct {
		name         string
		base, large  translation
		noise        float64
		gain, noGain bool
		paysFrom     results.Size
	}{
		{"split by a hypervisor", sharp(96, 4096), sharp(96, 4096), 0.05, false, true, 0},
		{"whole", sharp(96, 4096), sharp(1e6, 1e7), 0.01, true, false, 104 * 4096},
		{"whole, in noise", sharp(96, 4096), sharp(1e6, 1e7), 0.08, true, false, 104 * 4096},
		{"whole, with a step of its own", sharp(96, 4096), sharp(4096, 1e7), 0.01, true, false, 104 * 4096},
		{"whole, against a gradual base", gradual, sharp(1e6, 1e7), 0.005, true, false, 72 * 4096},
		{"no steps on either", sharp(1e6, 1e7), sharp(1e6, 1e7), 0.05, false, false, 0},
	} {
		run := addSweep(addSweep(scripted.New("h", 10), "4K", test.base, test.noise, 1), "thp:2M", test.large, test.noise, 2)
		run.Host.Virtualisation = "KVM"
		a := Of(run.Run)
		large := a.TLBs[1]
		if hasFinding(a, TLBGainCode, "") != test.gain ||
			hasFinding(a, NoTLBGainCode, "hypervisor's page") != test.noGain || large.PaysFrom != test.paysFrom {
			t.Errorf("%s: pays from %s; findings %+v", test.name, large.PaysFrom, a.Findings)
		}
		if test.noGain && large.Entries(large.Levels[0]).Value != 96 || test.gain && large.EntryBytes != 2*results.MiB {
			t.Errorf("%s: an entry covers %s; levels %+v", test.name, large.EntryBytes, large.Levels)
		}
	}
}

func TestShareOfTranslation(t *testing.T) {
	for _, share := range Of(addSweep(scripted.New("h", 10), "4K", sharp(96, 4096), 0, 1).Run).TLBs[0].Shares {
		want, checked := map[results.Size]float64{64: 0, 256: 2 / 3.1, 8192: 32 / 36.1}[share.WorkingSet/4096]
		if checked && math.Abs(share.Value-want) > 1e-9 {
			t.Errorf("at %s: %g, want %g", share.WorkingSet, share.Value, want)
		}
	}
}

func TestNoiseCheck(t *testing.T) {
	for want, disturb := range map[string]func(*results.Trial){
		"": func(trial *results.Trial) {
			trial.Noise.Preemptions = 300
			trial.Noise.CPUSeconds = 0.97
		},
		"hypervisor": func(trial *results.Trial) { trial.Noise.StolenSeconds = 0.1 },
		"--cpu":      func(trial *results.Trial) { trial.Noise.Preemptions = 300 },
		"clock":      func(trial *results.Trial) { trial.Noise.ClockStepNs = 4e6 },
		"drifted":    func(trial *results.Trial) { trial.Samples[0].Value *= 1 + 0.03*float64(trial.Round) },
	} {
		run := pair(10, scripted.Near(100), scripted.Near(90))
		for i := range run.Trials {
			run.Trials[i].Noise = &results.Noise{Seconds: 1, Preemptions: 3, ClockStepNs: 20}
			disturb(&run.Trials[i])
		}
		if a := Of(run.Run); hasFinding(a, NoisyCode, want) != (want != "") || len(a.Findings) > 1 {
			t.Errorf("want %q, got %+v", want, a.Findings)
		}
	}
}

func TestTheRoundsThatAreSaidToSettleItMostlyDo(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	settled := 0
	noise := func(int) float64 { return math.Exp(0.15 * random.NormFloat64()) }
	const runs = 60
	for range runs {
		first := against4K(t, Of(pair(10, noise, noise).Run), results.Chase)
		if first.Verdict != verdict.Inconclusive ||
			against4K(t, Of(pair(first.RoundsToSettle, noise, noise).Run), results.Chase).Verdict != verdict.Inconclusive {
			settled++
		}
	}
	if settled < runs/2 {
		t.Errorf("%d of %d runs were settled", settled, runs)
	}
}

func TestOneQuietRoundShowsTheWholeTLB(t *testing.T) {
	shared := addSweep(scripted.New("h", 10), "4K", sharp(96, 2048), 0.01, 1)
	shared.Trials[4] = addSweep(scripted.New("h", 10), "4K", sharp(96, 4096), 0.01, 2).Trials[4]
	tlb := Of(shared.Run).TLBs[0]
	if len(tlb.Levels) != 2 || tlb.Entries(tlb.Levels[1]).Value != 4096 || tlb.Entries(tlb.Levels[1]).Low != 2048 {
		t.Errorf("levels = %+v", tlb.Levels)
	}
}

func TestOnlyAKnownGuestIsSentToBareMetal(t *testing.T) {
	for virtualisation, want := range map[string]bool{"KVM": true, "none": false, "unknown": false} {
		run := addSweep(addSweep(scripted.New("h", 10), "4K", sharp(96, 4096), 0.05, 1), "thp:2M", sharp(96, 4096), 0.05, 2)
		run.Host.Virtualisation = virtualisation
		a := Of(run.Run)
		if !hasFinding(a, NoTLBGainCode, "") || hasFinding(a, NoTLBGainCode, "measure on bare metal") != want {
			t.Errorf("%s: %v", virtualisation, a.Findings)
		}
	}
}

// partlyBacked has ten trials on thp:2M. In the first few, a hypervisor backs one large page with a large page.
func partlyBacked(backed int, withBase bool) *Analysis {
	run := addSweep(scripted.New("h", 10), "thp:2M", sharp(96, 4096), 0.02, 1)
	copy(run.Trials, addSweep(scripted.New("h", 10), "thp:2M", sharp(608, 4096), 0.02, 2).Trials[:backed])
	if withBase {
		run = addSweep(run, "4K", sharp(96, 2048), 0.02, 3)
	}
	return Of(run.Run)
}

func TestSomeTrialsThatReachFurtherMakeNoLevel(t *testing.T) {
	for _, withBase := range []bool{true, false} {
		for backed := range 4 {
			a := partlyBacked(backed, withBase)
			share := fmt.Sprintf("in %d of 10 trials on thp:2M", backed)
			if hasFinding(a, TLBGainCode, "") || hasFinding(a, PartialTLBGainCode, share) != (backed > 0) ||
				hasFinding(a, NoTLBGainCode, "") != (backed == 0) {
				t.Errorf("%d backed, base pages %t: %v", backed, withBase, a.Findings)
			}
			// Cheaper walks put the second step at 4096 here, beyond that of base pages. It is no level either.
			if large := a.TLBs[0]; len(large.Levels) != 1 || large.Entries(large.Levels[0]).Value != 96 {
				t.Errorf("%d backed, base pages %t: %s entries, levels %+v", backed, withBase, large.EntryBytes, large.Levels)
			}
		}
	}
}

func TestAStepAtAFewLargePagesIsNoLevel(t *testing.T) {
	for reach, levels := range map[float64]int{4096: 0, 8192: 1} {
		run := addSweep(addSweep(scripted.New("h", 10), "4K", sharp(96, 2048), 0.01, 1), "thp:2M", sharp(reach, 1e7), 0.01, 2)
		if got := Of(run.Run).TLBs[1].Levels; len(got) != levels {
			t.Errorf("a step at %g large pages: levels %+v", reach/512, got)
		}
	}
}

func TestTheSecondLevelIsALowerBound(t *testing.T) {
	// With entries replaced at random, the cost rises slowly from the level's size on.
	slow := func(pages float64) float64 { return sharp(96, 1e7)(pages) + 30*max(0, 1-4096/pages) }
	for seed := range uint64(10) {
		tlb := Of(addSweep(scripted.New("h", 10), "4K", slow, 0.02, seed).Run).TLBs[0]
		if len(tlb.Levels) != 2 || tlb.Levels[0].AtLeast || !tlb.Levels[1].AtLeast || tlb.Entries(tlb.Levels[1]).Value > 4096 {
			t.Errorf("seed %d: levels %+v", seed, tlb.Levels)
		}
	}
}

// jumpSweep is a run that sweeps code on base pages.
func jumpSweep(cost translation) scripted.Run {
	run := addSweep(scripted.New("h", 10), "4K", cost, 0.01, 1)
	for i := range run.Plan.Arms {
		run.Plan.Arms[i].Region = results.Text
	}
	for i := range run.Trials {
		run.Trials[i].Region = results.Text
		for j := range run.Trials[i].Samples {
			run.Trials[i].Samples[j].Workload = results.ITLB
		}
	}
	return run
}

func TestTheInstructionTLBIsFoundBehindASmallStepOfThePredictor(t *testing.T) {
	cost := func(pages float64) float64 { return sharp(64, 2048)(pages)/2 + 0.25*math.Min(1, math.Floor(pages/17)) }
	a := Of(jumpSweep(cost).Run)
	if len(a.TLBs) != 0 || len(a.ITLBs) != 1 || len(a.ITLBs[0].Levels) != 2 {
		t.Fatalf("TLBs %+v, instruction TLBs %+v", a.TLBs, a.ITLBs)
	}
	if entries := a.ITLBs[0].Entries(a.ITLBs[0].Levels[0]); entries.Value != 64 {
		t.Errorf("level 1 has %v entries", entries)
	}
}

// The shape is that of Zen 5, whose first level gives a slope.
func TestASmallStepDoesNotBorrowTheHeightOfTheNext(t *testing.T) {
	for _, small := range []float64{16, 24, 32} {
		cost := func(pages float64) float64 {
			predictor := 0.3 * math.Min(1, math.Floor(pages/(small+1)))
			return predictor + 0.4*sharp(64, 1e7)(pages) + 2*max(0, 1-64/pages)
		}
		itlb := Of(jumpSweep(cost).Run).ITLBs[0]
		if len(itlb.Levels) != 1 || itlb.Entries(itlb.Levels[0]).Value != 64 {
			t.Errorf("with a small step at %g pages: %+v", small, itlb.Levels)
		}
	}
}

func TestTrialsThatAreSlowerThroughoutDoNotWidenTheInterval(t *testing.T) {
	run := jumpSweep(sharp(64, 2048))
	busy := jumpSweep(func(pages float64) float64 { return 0.5 + sharp(64, 2048)(pages) })
	copy(run.Trials, busy.Trials[:4])
	itlb := Of(run.Run).ITLBs[0]
	if entries := itlb.Entries(itlb.Levels[0]); entries.Low != 64 || entries.High != 72 {
		t.Errorf("level 1 has %v entries", entries)
	}
}

func TestATrialWhoseControlWasDisturbedDoesNotReachFurther(t *testing.T) {
	run := addSweep(addSweep(scripted.New("h", 10), "thp:2M", sharp(64, 2048), 0.01, 1), "4K", sharp(64, 2048), 0.01, 2)
	for i, sample := range run.Trials[0].Samples {
		if sample.Metric == results.Control && sample.WorkingSetBytes > 64*4096 {
			run.Trials[0].Samples[i].Value += 10
		}
	}
	if large := Of(run.Run).TLBs[0]; large.Further != 0 || large.Trials != 9 {
		t.Errorf("%d of %d trials reached further", large.Further, large.Trials)
	}
}

func TestAHiddenFirstLevelDoesNotMakeTheSecondTheFirst(t *testing.T) {
	blurred := func(pages float64) float64 { return 0.7 + sharp(64, 256)(pages)/10 }
	if levels := Of(jumpSweep(blurred).Run).ITLBs[0].Levels; len(levels) != 0 {
		t.Errorf("%+v", levels)
	}
}
