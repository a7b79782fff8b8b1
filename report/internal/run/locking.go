package run

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// lockingHeadline is the answer of a run about locking.
func (r View) lockingHeadline() string {
	sentences := []string{r.quietSentence(), r.faultsSentence(results.JitterFork, "After one fork, locked memory")}
	if len(r.jittersOf(results.JitterLocked)) == 0 {
		sentences = append(sentences, r.faultsSentence(results.JitterOnFault, "Memory that is locked on fault"),
			r.faultsSentence(results.JitterCold, "Memory that is neither touched nor locked"))
	}
	if calls := r.lockCalls(); len(r.Jitters) == 0 && calls != "" {
		sentences = append(sentences, words.Sentence(calls))
	}
	sentences = lists.Filter(sentences, func(sentence string) bool { return sentence != "" })
	return cmp.Or(strings.Join(sentences, " "), "The figures on locking are below.")
}

// leadingJitters leaves out, for the first screen, small THP, a default that only repeats another size, and the
// baselines of giant pages.
func (r View) leadingJitters() []analysis.Jitter {
	return slices.DeleteFunc(slices.Clone(r.Jitters), func(j analysis.Jitter) bool {
		isSmallTHP := j.Pages.Mechanism() == results.THP && j.Pages.Size() < r.Host.THPBytes
		hasNews := j.Workload == results.JitterLocked && j.FaultsInAll() > 0
		return !hasNews && (isSmallTHP && len(r.Jitters) > 8 || r.repeatsAnother(j) || r.isGiantsBaseline(j))
	})
}

// isGiantsBaseline reports whether the row's pages are in the run at a smaller size too, beside a page of half its region.
func (r View) isGiantsBaseline(j analysis.Jitter) bool {
	isAtSmallerSize := slices.ContainsFunc(r.Jitters, func(other analysis.Jitter) bool {
		return other.Pages == j.Pages && other.Workload == j.Workload && other.Bytes < j.Bytes
	})
	return isAtSmallerSize && slices.ContainsFunc(r.Jitters, func(other analysis.Jitter) bool {
		return other.Bytes == j.Bytes && 2*other.Pages.Size() == j.Bytes
	})
}

func (r View) repeatsAnother(j analysis.Jitter) bool {
	return j.Pages == results.Default && slices.ContainsFunc(r.Groups, func(group analysis.Group) bool {
		got := r.defaultPages(group.Bytes, j.Regions)
		return slices.ContainsFunc(r.Jitters, func(other analysis.Jitter) bool {
			return other.Pages == got && other.Workload == j.Workload && slices.Equal(other.Regions, j.Regions)
		})
	})
}

func (r View) jittersOf(workload results.Workload) []analysis.Jitter {
	return slices.DeleteFunc(r.leadingJitters(), func(j analysis.Jitter) bool { return j.Workload != workload })
}

// jitterPlace names a row's pages, with its region and size if other rows differ in those.
func (r View) jitterPlace(j analysis.Jitter) string {
	place := string(j.Pages)
	if !analysis.IsPrivate(j.Regions[0]) {
		place = fmt.Sprintf("%s (%s)", j.Pages, j.Regions[0])
	}
	if r.hasSeveralSizes(j.Workload) {
		place += " at " + j.Bytes.Rounded()
	}
	return place
}

func (r View) hasSeveralSizes(workload results.Workload) bool {
	sizes := map[results.Size]bool{}
	for _, j := range r.Jitters {
		if j.Workload == workload {
			sizes[j.Bytes] = true
		}
	}
	return len(sizes) > 1
}

func (r View) quietSentence() string {
	locked := r.jittersOf(results.JitterLocked)
	if len(locked) == 0 {
		return ""
	}
	var places, faulting []string
	var worst, controlWorst float64
	for _, j := range locked {
		places = append(places, r.jitterPlace(j))
		if faults := j.FaultsInAll(); faults > 0 {
			faulting = append(faulting, fmt.Sprintf("%s in %s on %s", words.Count(int(faults), "time"), seconds(j.Memory),
				r.jitterPlace(j)))
		}
		worst = max(worst, j.Memory.WorstMicroseconds)
		controlWorst = max(controlWorst, j.Control.WorstMicroseconds)
	}
	subject := "Locked memory"
	if !r.hasSeveralSizes(results.JitterLocked) { // Otherwise each place has its own.
		subject += " (" + locked[0].Bytes.Rounded() + ")"
	}
	period := seconds(shortest(locked))
	sentence := fmt.Sprintf("%s had no page fault in %s each on %s.", subject, period, words.List(places, "and"))
	if len(faulting) > 0 {
		sentence = fmt.Sprintf("%s still faulted: %s.", subject, words.List(faulting, "and"))
	} else if len(locked[0].Faults) == 0 {
		sentence = fmt.Sprintf("%s was timed for %s each on %s. This system does not count its faults.",
			subject, period, words.List(places, "and"))
	}
	if r.Host.Emulated {
		return sentence + " The run was made under emulation, so its timings mean nothing."
	}
	return fmt.Sprintf("%s Its worst step took %s, and that of a loop that touches no memory %s.",
		sentence, words.Microseconds(worst), words.Microseconds(controlWorst))
}

func shortest(jitters []analysis.Jitter) analysis.Loop {
	return slices.MinFunc(jitters, func(a, b analysis.Jitter) int {
		return cmp.Compare(a.Memory.Seconds, b.Memory.Seconds)
	}).Memory
}

func seconds(loop analysis.Loop) string { return words.Microseconds(1e6 * loop.Seconds) }

// faultsSentence gives the faults of a typical trial on each page size.
func (r View) faultsSentence(workload results.Workload, subject string) string {
	var parts []string
	for _, j := range r.jittersOf(workload) {
		if len(j.Faults) > 0 {
			parts = append(parts, fmt.Sprintf("%s on %s", words.Count(int(stats.Median(j.Faults)), "time"), r.jitterPlace(j)))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return fmt.Sprintf("%s faults %s.", subject, words.List(parts, "and"))
}

// lockCalls says what the run's first way to lock costs on each page size, on the first region that has it.
func (r View) lockCalls() string {
	measures := []analysis.Measure{analysis.TimeOf(results.Lock), {Workload: results.JitterLocked, Metric: results.LockCall}}
	for _, workload := range r.Plan.Workloads {
		if workload.IsAboutLocking() {
			measures = append(measures, analysis.TimeOf(workload))
		}
	}
	for _, measure := range measures {
		for _, group := range r.Groups {
			if costs := r.costsOnEachSize(group, measure); len(costs) > 0 && !r.Host.Emulated {
				return fmt.Sprintf("%s (%s) takes %s", callName(measure), group.Region, words.List(costs, "and"))
			}
		}
	}
	return ""
}

func callName(measure analysis.Measure) string {
	if measure.Workload == results.Lock || measure.Workload == results.JitterLocked {
		return "locking resident memory"
	}
	return "the workload " + string(measure.Workload)
}

func (r View) costsOnEachSize(group analysis.Group, measure analysis.Measure) (costs []string) {
	for _, pages := range group.Pages {
		figure, isMeasured := r.Figure(group.Arm(pages), measure.Workload, measure.Metric)
		got := r.defaultPages(group.Bytes, []results.Region{group.Region})
		if !isMeasured || pages == results.Default && slices.Contains(group.Pages, got) {
			continue
		}
		if figure.Caveat != "" {
			costs = append(costs, fmt.Sprintf("no real lock on %s", pages))
			continue
		}
		costs = append(costs, fmt.Sprintf("%s on %s", words.WithUnit(figure.Median, words.Number, " ms/GiB"), pages))
	}
	return costs
}

// lockingNotes go with the answer of a run about locking.
func (r View) lockingNotes() (notes doc.Notes) {
	if !r.IsAboutLocking() {
		return nil
	}
	for _, code := range []finding.Code{analysis.FaultsNotCountedCode, analysis.PlanCode} {
		withCode := lists.Filter(r.Findings, func(found finding.Finding) bool { return found.Code() == code })
		notes = append(notes, warningNotes(withCode)...)
	}
	if len(r.Jitters) == 0 {
		return append(notes, doc.Note{Label: "Afterwards",
			Text: "--workloads jitter,jitter-fork shows whether it then faults or stalls"})
	}
	notes = append(notes, doc.Note{Label: "The call", Text: r.lockCalls()})
	notes = append(notes, r.jitterNotes()...)
	return append(notes, doc.Note{Label: "Your process",
		Text: "pagebench inspect PID names what can still make it fault or stall"})
}
