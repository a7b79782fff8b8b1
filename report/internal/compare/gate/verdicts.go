package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// evidence is an estimate that showed a slowdown, and the words for what it was taken against, if anything.
type evidence struct {
	logRatioEstimate
	against string
}

// answer judges a hypothesis and then its children. inherited is the evidence that its parent is slower, or nil.
func (h *hypothesis) answer(threshold float64, inherited *evidence) {
	h.Detectable = h.direct.detectable(threshold, h.alpha)
	candidates := []evidence{{logRatioEstimate: h.direct}}
	if h.relative != nil {
		h.Detectable = min(h.Detectable, h.relative.detectable(threshold, h.alpha))
		candidates = append(candidates, evidence{*h.relative, h.peersName})
	}
	alpha := h.alpha
	if inherited != nil {
		// The gate has failed already, so saying where can raise no further alarm.
		alpha = oneSidedAlpha
		if h.relative != nil {
			candidates = append(candidates, evidence{inherited.plus(*h.relative), inherited.against})
		}
	}
	shown := h.judgeBy(candidates, threshold, alpha)
	for _, child := range h.children {
		child.answer(threshold, shown)
		if h.Scope == Workload {
			child.DetectableTogether = h.Detectable
		}
	}
}

// judgeBy sets the ratio and the verdict. It returns the first evidence that shows a slowdown, or nil.
//
// The ratio is always the direct one, so nothing is called slower unless it did take longer.
// Another estimate can only raise its lower bound, by showing that the host's speed is not the cause.
func (h *hypothesis) judgeBy(candidates []evidence, threshold, alpha float64) *evidence {
	h.Ratio = h.direct.ratio(threshold, alpha)
	h.Verdict = judge(h.Ratio, threshold)
	if h.Ratio.Value <= 1+threshold {
		return nil
	}
	for _, candidate := range candidates {
		ratio := candidate.ratio(threshold, alpha)
		raised := h.Ratio
		raised.Low = min(ratio.Low, h.Ratio.Value)
		if judge(raised, threshold) != verdict.Slower {
			continue
		}
		h.Ratio = raised
		h.Verdict = verdict.Slower
		if candidate.against != "" {
			h.Reason = fmt.Sprintf("against %s it takes %s as long", candidate.against, words.Times(ratio))
		}
		return &candidate
	}
	return nil
}

// leaveOpen gives a hypothesis and its children a ratio, but no interval and so no verdict.
func (h *hypothesis) leaveOpen() {
	h.Ratio.Value = math.Exp(h.direct.shift)
	for _, child := range h.children {
		child.leaveOpen()
	}
}

// collect adds the judgements on a hypothesis and its children to the result.
// named is the nearest wider regression that the result names already, or nil.
func (r *Result) collect(h *hypothesis, named *Judgement, e *experiment) {
	if h.Scope == Measurement {
		sign := direction(h.Key.Unit)
		h.Unit = string(h.Key.Unit)
		h.HigherBetter = h.Key.Unit.HigherIsBetter()
		h.Old = math.Exp(sign * e.oldMeans[h.Key])
		h.New = h.Old * math.Pow(h.Ratio.Value, sign)
	} else {
		r.Wide = append(r.Wide, h.Judgement)
	}
	if h.Regressed() && (named == nil || h.Ratio.Low > named.Ratio.High) {
		r.Regressions = append(r.Regressions, h.Judgement)
		named = &h.Judgement
	}
	childRegressed := func(child *hypothesis) bool { return child.Regressed() }
	if h.Scope == Measurement || h.Regressed() && !slices.ContainsFunc(h.children, childRegressed) {
		r.Changes = append(r.Changes, h.Judgement)
	}
	for _, child := range h.children {
		r.collect(child, named, e)
	}
}
