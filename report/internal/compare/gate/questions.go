package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// question asks whether a figure became slower. Questions form a tree: everything, then each workload over
// its arms, then each arm.
type question struct {
	Judgement // the answer, once there is one
	figure    figure
	// peers is the median of the figures that this one should move with if only the host's speed changed.
	// It is nil if there are none.
	peers     figure
	peersName string
	children  []*question

	direct   reading  // the figure as it is
	relative *reading // the figure less its peers
	chance   float64  // of a false alarm, for each of the two readings
}

// newQuestions returns the levels of the tree, widest first. The first is empty if there is only one workload.
func newQuestions(keys []analysis.Key, names *analysis.Analysis) (everything, workloads, arms []*question) {
	var measures []analysis.Measure
	byMeasure := map[analysis.Measure][]*question{}
	for _, key := range keys {
		if byMeasure[key.Measure] == nil {
			measures = append(measures, key.Measure)
		}
		name := names.TitleOf(key)
		if key.RegionBytes != keys[0].RegionBytes {
			name += " of " + key.RegionBytes.String()
		}
		arm := &question{Judgement: unanswered(name, Measurement, key), figure: figureOf(key)}
		byMeasure[key.Measure] = append(byMeasure[key.Measure], arm)
	}
	for _, measure := range measures {
		own := byMeasure[measure]
		if len(own) == 1 { // The workload and its one arm are the same question.
			workloads = append(workloads, own[0])
			continue
		}
		setPeers(own, "the other arms", func(a, b *question) bool { return a != b })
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
		everything = []*question{over(workloads, "everything together", Everything, analysis.Key{})}
	}
	return everything, workloads, arms
}

func differInWorkload(a, b *question) bool { return a.Key.Workload != b.Key.Workload }

// areSimilar reports whether two workloads both time memory access, or both time the kernel's work.
// A neighbour that crowds the cache slows the first kind together, and hardly moves the second.
func areSimilar(a, b *question) bool {
	return differInWorkload(a, b) && a.Key.Workload.IsAccess() == b.Key.Workload.IsAccess()
}

// over returns the question about the median of several.
func over(children []*question, name string, scope Scope, key analysis.Key) *question {
	var figures []figure
	for _, child := range children {
		figures = append(figures, child.figure)
	}
	return &question{Judgement: unanswered(name, scope, key), figure: medianOf(figures), children: children}
}

func setPeers(siblings []*question, name string, arePeers func(a, b *question) bool) {
	for _, q := range siblings {
		var figures []figure
		for _, other := range siblings {
			if arePeers(q, other) {
				figures = append(figures, other.figure)
			}
		}
		if len(figures) > 0 {
			q.peers = medianOf(figures)
			q.peersName = name
		}
	}
}

// readLevel takes the readings of one level of the tree, and divides its chance of a false alarm among them.
func (e *experiment) readLevel(level []*question, noise Noise, chance float64) {
	var controlled []*question
	var samples []sample
	for _, q := range level {
		own := e.sampleOf(q.figure)
		q.direct = own.read(noise.scatterOf(own))
		// A stated noise says nothing of how figures move together, so then each stands alone.
		if q.peers == nil || noise.Source == Stated {
			continue
		}
		relative := e.sampleOf(q.figure.minus(q.peers))
		if relative.hasBothSides() {
			controlled = append(controlled, q)
			samples = append(samples, relative)
		}
	}
	for i, q := range controlled {
		relative := samples[i].read(relativeScatter(samples[i], slices.Concat(samples[:i], samples[i+1:])))
		relative.shift -= e.realGain(q.peers, noise)
		q.relative = &relative
	}
	for _, q := range level {
		q.chance = chance / float64(len(level)+len(controlled))
	}
}

// realGain returns by how much a figure became quicker beyond what noise explains.
// That part of the peers' gain is not the host's doing, and must not make another figure look slower.
func (e *experiment) realGain(peers figure, noise Noise) float64 {
	own := e.sampleOf(peers)
	change := own.read(noise.scatterOf(own))
	return math.Max(0, -change.shift-change.reach(plainChance))
}
