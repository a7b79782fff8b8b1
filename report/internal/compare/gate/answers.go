package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// proof is a reading that showed a slowdown, and the words for what it was taken against, if anything.
type proof struct {
	reading
	against string
}

// answer judges a question and then its children. inherited is the proof that its parent is slower, or nil.
func (q *question) answer(threshold float64, inherited *proof) {
	q.Detectable = q.direct.detectable(threshold, q.chance)
	proofs := []proof{{reading: q.direct}}
	if q.relative != nil {
		q.Detectable = min(q.Detectable, q.relative.detectable(threshold, q.chance))
		proofs = append(proofs, proof{*q.relative, q.peersName})
	}
	chance := q.chance
	if inherited != nil {
		// The gate has failed already, so saying where can raise no further alarm.
		chance = plainChance
		if q.relative != nil {
			proofs = append(proofs, proof{inherited.plus(*q.relative), inherited.against})
		}
	}
	shown := q.judgeBy(proofs, threshold, chance)
	for _, child := range q.children {
		child.answer(threshold, shown)
		if q.Scope == Workload {
			child.DetectableTogether = q.Detectable
		}
	}
}

// judgeBy sets the ratio and the verdict. It returns the first proof that shows a slowdown, or nil.
//
// The ratio is always the direct one, so nothing is called slower unless it did take longer.
// Another reading can only raise its lower bound, by showing that the host's speed is not the cause.
func (q *question) judgeBy(proofs []proof, threshold, chance float64) *proof {
	q.Ratio = q.direct.ratio(threshold, chance)
	q.Verdict = judge(q.Ratio, threshold)
	if q.Ratio.Value <= 1+threshold {
		return nil
	}
	for _, candidate := range proofs {
		ratio := candidate.ratio(threshold, chance)
		raised := q.Ratio
		raised.Low = min(ratio.Low, q.Ratio.Value)
		if judge(raised, threshold) != verdict.Slower {
			continue
		}
		q.Ratio = raised
		q.Verdict = verdict.Slower
		if candidate.against != "" {
			q.Reason = fmt.Sprintf("against %s it takes %s as long", candidate.against, words.Times(ratio))
		}
		return &candidate
	}
	return nil
}

// leaveOpen gives a question and its children a ratio, but no interval and so no verdict.
func (q *question) leaveOpen() {
	q.Ratio.Value = math.Exp(q.direct.shift)
	for _, child := range q.children {
		child.leaveOpen()
	}
}

// collect adds the answers of a question and its children to the result.
// named is the nearest wider regression that the result names already, or nil.
func (r *Result) collect(q *question, named *Judgement, e *experiment) {
	if q.Scope == Measurement {
		sign := direction(q.Key.Unit)
		q.Unit = string(q.Key.Unit)
		q.HigherBetter = q.Key.Unit.HigherIsBetter()
		q.Old = math.Exp(sign * e.oldMeans[q.Key])
		q.New = q.Old * math.Pow(q.Ratio.Value, sign)
	} else {
		r.Wide = append(r.Wide, q.Judgement)
	}
	if q.Regressed() && (named == nil || q.Ratio.Low > named.Ratio.High) {
		r.Regressions = append(r.Regressions, q.Judgement)
		named = &q.Judgement
	}
	childRegressed := func(child *question) bool { return child.Regressed() }
	if q.Scope == Measurement || q.Regressed() && !slices.ContainsFunc(q.children, childRegressed) {
		r.Changes = append(r.Changes, q.Judgement)
	}
	for _, child := range q.children {
		r.collect(child, named, e)
	}
}
