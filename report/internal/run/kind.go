package run

import (
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// kind is what a run measured: [regions], a [program], a [server] or a [live] process.
// It has all the wording that differs between them, and each has a file of its own.
type kind interface {
	terms() terms
	useHeadline(decision.Decision) string
	keepHeadline(decision.Decision) string
	// uncomparedHeadline is for a run that timed no two sizes.
	uncomparedHeadline() string
	// costs follows the headline, after a space. It may be empty.
	costs(decision.Decision) string
	// onDefault names the pages that default got, after "than".
	onDefault(decision.Decision) string
	// steps says how to get the featured size.
	steps(decision.Decision) (text, command string)
	ownNotes(decision.Decision) ownNotes
	// overviewLabels head the answer's table: what was measured, and the featured size.
	overviewLabels() (title, pages string)
	// addDetails adds the sections with every figure. The analysis may have joined regions.
	addDetails(*doc.Document, *analysis.Analysis)
	method() []string
}

// terms are the phrases of a kind that depend on no decision.
type terms struct {
	program   string // the command whose pages were changed; empty for regions
	timed     string // what takes the time that decides
	placement string // where it ran
	tuning    string // how to measure the sizes that are switched off
	// hasVerdicts means that its tables call single figures faster or slower.
	hasVerdicts bool
	// timeNames replace the usual names of some workloads' times.
	timeNames map[results.Workload]string
}

// ownNotes are those that only some kinds have. Any may be empty.
type ownNotes struct {
	afterSteps                     doc.Notes
	otherSizes, coverage, nextStep doc.Note
}

func (r View) kind() kind {
	switch {
	case r.Plan.Live != nil:
		return live{underLoad{program{r}}}
	case r.Plan.Server != nil:
		return server{underLoad{program{r}}}
	case r.IsProgram():
		return program{r}
	}
	return regions{r}
}
