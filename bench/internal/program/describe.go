package program

import (
	"fmt"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/secret"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// Describe gives no time and no memory of the program's own, since they are not known before it has run.
func (p *Plan) Describe() (*doc.Document, error) {
	var facts doc.Notes
	if bytes := p.copyBytes(); bytes > 0 {
		memory := bytes.Rounded() + " for the copy of the program, and more for any large library"
		facts = append(facts, doc.Note{Label: "Memory", Text: memory})
	}
	const proofs = 2
	return p.describe(proofs+p.Program.Warmup+p.LeastRounds(), facts), nil
}

// copyBytes has only the file that is named. Its libraries, and what it starts, are not known before it has run.
func (p *Plan) copyBytes() results.Size {
	if !p.Text || p.Machine.Host.THPBytes == 0 {
		return 0
	}
	return copies.Set{Paths: []string{p.Usual.Path}, LargePage: p.Machine.Host.THPBytes}.Memory()
}

func (p *Plan) describe(startsPerArm int, facts doc.Notes) *doc.Document {
	starts := fmt.Sprintf("at least %d, if every arm gets its pages", p.Design.LeastStarts(startsPerArm))
	facts = append(facts, doc.Note{Label: "Starts", Text: starts})
	var arms doc.Table
	for _, arm := range p.Arms {
		arms.Rows = append(arms.Rows, p.ArmRows(arm, string(arm.Pages), p.stepsOf(arm.Pages))...)
	}
	details := []doc.Block{arms}
	if p.TuneHost {
		details = append(details, doc.Paragraph("If most of the memory stays on base pages, an arm on THP also tries "+
			"the host's settings that pagebench inspect would advise. Every change lasts for one start."))
	}
	return p.Page(p.Counts(), facts, details...)
}

func (p *Plan) stepsOf(pages results.Pages) (steps []string) {
	for _, variant := range secret.MaskPlan(p.Plan).Variants {
		if variant.Name != pages.Variant() {
			continue
		}
		for _, variable := range variant.Variables {
			steps = append(steps, "set "+variable)
		}
		if variant.Command != "" {
			steps = append(steps, "run "+text.QuoteOnOneLine(variant.Command))
		}
	}
	if p.Text && pages.Variant() == results.TextVariant {
		steps = append(steps, "run from private copies of its files, cached in large pages")
	}
	if p.TuneHost && pages.Mechanism() == results.Hugetlb {
		steps = append(steps, "grow the pool to what the program is seen to map, and a quarter more")
	}
	return steps
}
