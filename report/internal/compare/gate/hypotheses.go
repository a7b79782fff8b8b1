package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// hypothesis is that a figure became slower. Hypotheses form a tree: everything, then each workload over
// its arms, then each arm.
type hypothesis struct {
	Judgement // the answer, once there is one
	figure    figure
	// peers is the median of the figures that this one should move with if only the host's speed changed.
	// It is nil if there are none.
	peers     figure
	peersName string
	children  []*hypothesis

	direct   logRatioEstimate  // the figure as it is
	relative *logRatioEstimate // the figure less its peers
	alpha    float64           // the chance of a false alarm, for each of the two estimates
}

// newHypotheses returns the levels of the tree, widest first. The first is empty if there is only one workload.
func newHypotheses(keys []analysis.Key, names *analysis.Analysis) (everything, workloads, arms []*hypothesis) {
	var measures []analysis.Measure
	byMeasure := map[analysis.Measure][]*hypothesis{}
	for _, key := range keys {
		if byMeasure[key.Measure] == nil {
			measures = append(measures, key.Measure)
		}
		name := names.TitleOf(key)
		if key.RegionBytes != keys[0].RegionBytes {
			name += " of " + key.RegionBytes.String()
		}
		arm := &hypothesis{Judgement: unjudged(name, Measurement, key), figure: figureOf(key)}
		byMeasure[key.Measure] = append(byMeasure[key.Measure], arm)
	}
	for _, measure := range measures {
		own := byMeasure[measure]
		if len(own) == 1 { // The workload and its one arm are the same question.
			workloads = append(workloads, own[0])
			continue
		}
		setPeers(own, "the other arms", func(a, b *hypothesis) bool { return a != b })
		arms = append(arms, own...)
		name := fmt.Sprintf("%s over its %d arms", names.NameOf(measure), len(own))
		workloads = append(workloads, over(own, name, Workload, analysis.Key{Measure: measure}))
	}
	// A program's figures all measure the same thing, so none of them shows the host's speed.
	isProgram := func(key analysis.Key) bool { return key.Region == results.Program }
	if !slices.ContainsFunc(keys, isProgram) {
		setPeers(workloads, "the other workloads", differInWorkload)
		setPeers(workloads, "similar workloads", areSimilar) // These replace the others wherever there are any.
	}
	if len(workloads) > 1 {
		everything = []*hypothesis{over(workloads, "everything together", Everything, analysis.Key{})}
	}
	return everything, workloads, arms
}

func differInWorkload(a, b *hypothesis) bool { return a.Key.Workload != b.Key.Workload }

// areSimilar reports whether two workloads both time memory access, or both time the kernel's work.
// A neighbour that crowds the cache slows the first kind together, and hardly moves the second.
func areSimilar(a, b *hypothesis) bool {
	return differInWorkload(a, b) && a.Key.Workload.IsAccess() == b.Key.Workload.IsAccess()
}

// over returns the hypothesis about the median of several.
func over(children []*hypothesis, name string, scope Scope, key analysis.Key) *hypothesis {
	var figures []figure
	for _, child := range children {
		figures = append(figures, child.figure)
	}
	return &hypothesis{Judgement: unjudged(name, scope, key), figure: medianOf(figures), children: children}
}

func setPeers(siblings []*hypothesis, name string, arePeers func(a, b *hypothesis) bool) {
	for _, h := range siblings {
		var figures []figure
		for _, other := range siblings {
			if arePeers(h, other) {
				figures = append(figures, other.figure)
			}
		}
		if len(figures) > 0 {
			h.peers = medianOf(figures)
			h.peersName = name
		}
	}
}

// estimateLevel makes the estimates of one level of the tree, and divides its chance of a false alarm among them.
func (e *experiment) estimateLevel(level []*hypothesis, noise Noise, alpha float64) {
	var controlled []*hypothesis
	var samples []sample
	for _, h := range level {
		own := e.sampleOf(h.figure)
		h.direct = own.estimate(noise.varianceOf(own))
		// A stated noise says nothing of how figures move together, so then each stands alone.
		if h.peers == nil || noise.Source == Stated {
			continue
		}
		relative := e.sampleOf(h.figure.minus(h.peers))
		if relative.hasBothSides() {
			controlled = append(controlled, h)
			samples = append(samples, relative)
		}
	}
	for i, h := range controlled {
		relative := samples[i].estimate(relativeVariance(samples[i], slices.Concat(samples[:i], samples[i+1:])))
		relative.shift -= e.realGain(h.peers, noise)
		h.relative = &relative
	}
	for _, h := range level {
		h.alpha = alpha / float64(len(level)+len(controlled))
	}
}

// realGain returns by how much a figure became quicker beyond what noise explains.
// That part of the peers' gain is not the host's doing, and must not make another figure look slower.
func (e *experiment) realGain(peers figure, noise Noise) float64 {
	own := e.sampleOf(peers)
	change := own.estimate(noise.varianceOf(own))
	return math.Max(0, -change.shift-change.marginOfError(oneSidedAlpha))
}
