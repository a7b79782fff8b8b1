// Package report analyses run files and writes the results for people and for programs.
// It knows only package results, so what was measured anywhere can be analysed anywhere.
// Start at [Decide] or [Report]; [Compare] is the regression gate, and [NewPlan] plans capacity.
package report

import (
	"errors"
	"io"

	"github.com/pagebench/pagebench/internal/digest"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/hosts"
	"github.com/pagebench/pagebench/report/internal/run"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// Format is a way to write a report.
type Format string

// The formats. For the samples themselves, see [results.CSVWriter].
const (
	Summary  Format = "summary" // the first screen: the answer, for a terminal of 100 columns
	Text     Format = "text"    // everything but the plots, for the same terminal
	Markdown Format = "markdown"
	HTML     Format = "html" // one self-contained page, with the plots
	JSON     Format = "json"
	JUnit    Format = "junit" // for a [Comparison] only
)

// Report is the analysis of one or more runs. The zero value is empty and ready to use.
type Report struct {
	analyses []*analysis.Analysis
	// merged is the first run with its agreeing regions joined, for a page on that run alone.
	merged  *analysis.Analysis
	digests map[digest.Sum]bool
	copies  int
}

// Add analyses a run. The report keeps none of its samples, so it can take very many.
// A copy of an earlier run is dropped, and the report says so.
//
// Trials without a round, as workloads.Run returns them, are numbered in their order.
func (r *Report) Add(run *results.Run) {
	run = completed(run)
	sum := digest.Of(run)
	if r.digests[sum] {
		r.copies++
		return
	}
	if r.digests == nil {
		r.digests = map[digest.Sum]bool{}
	}
	r.digests[sum] = true
	series := analysis.Collect(run)
	analysed := analysis.OfCollected(run, series)
	if len(r.analyses) == 0 {
		r.merged = analysed.Merged(series)
	}
	r.analyses = append(r.analyses, analysed)
}

// Write writes the report.
func (r *Report) Write(w io.Writer, format Format) error {
	var document *doc.Document
	switch {
	case len(r.analyses) == 0:
		return errors.New("the report has no run")
	case format == JSON:
		return doc.NewJSONEncoder(w).Encode(hosts.JSONOf(r.analyses, r.copies))
	case format == Summary && len(r.analyses) == 1:
		document = run.ViewOf(r.analyses[0]).Summary()
	case format == HTML && len(r.analyses) == 1:
		document = run.ViewOf(r.analyses[0]).Report(r.merged)
	default:
		document = r.document()
	}
	if r.copies > 0 {
		answer := &document.Sections[0]
		answer.Blocks = append(answer.Blocks, doc.Paragraph(words.Copies(r.copies, "run")))
	}
	return document.Write(w, doc.Format(format))
}

// Plots draws each of the report's figures as "svg", "png" or "pdf", and hands it to save.
// The name has no ending, and comes in part from the run file.
func (r *Report) Plots(format string, save func(name string, picture []byte) error) error {
	if len(r.analyses) == 0 {
		return errors.New("the report has no run")
	}
	for _, section := range r.document().Sections {
		for _, block := range section.Blocks {
			if figure, drawn := block.(doc.Figure); drawn {
				picture, err := figure.Drawing.Render(doc.PictureFormat(format))
				if err == nil {
					err = save(figure.Name, picture)
				}
				if err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (r *Report) document() *doc.Document {
	if len(r.analyses) == 1 {
		return run.ViewOf(r.analyses[0]).Report(r.analyses[0])
	}
	return hosts.Report(r.analyses)
}
