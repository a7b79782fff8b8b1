package run

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
)

// live is the kind of a run that moves a running process between page sizes.
type live struct{ underLoad }

func (r live) terms() terms {
	own := r.underLoad.terms()
	own.program = fmt.Sprintf("%s (%d)", r.Plan.Live.Name, r.Plan.Live.PID)
	return own
}

func (r live) onDefault(d decision.Decision) string {
	if pages := r.defaultPages(d.Bytes, d.Featured.Regions); pages != "" {
		return fmt.Sprintf("on %s, which %.30s has now", pages, r.Plan.Live.Name)
	}
	return r.program.onDefault(d)
}

func (r live) ownNotes(d decision.Decision) ownNotes { return ownNotes{afterSteps: r.moveNotes(d)} }

// steps gives what inspect says of the process. Unlike the line of exec, it has not been run.
func (r live) steps(decision.Decision) (text, command string) {
	diagnosis := r.Moves.Diagnosis
	if diagnosis == nil || diagnosis.Remedy == "" && diagnosis.Command == "" {
		return fmt.Sprintf("no lasting way is known; pagebench inspect %d has the causes", r.Plan.Live.PID), ""
	}
	text = strings.TrimSpace(diagnosis.Remedy + " " + diagnosis.HostRemedy)
	if diagnosis.Command == "" {
		text = strings.TrimSuffix(text, ".")
	}
	return text, diagnosis.Command
}

// moveNotes say what was done to a running process, and what that cannot show.
func (r live) moveNotes(d decision.Decision) doc.Notes {
	process := r.Plan.Live
	if d.Featured == nil || analysis.IsControl(d.Featured.Pages) {
		return nil
	}
	moved := fmt.Sprintf("%s of its memory (%s), in steps of at most %s",
		words.Percent(r.Moves.Share), r.Moves.TypicalBytes.Rounded(), words.Microseconds(1e6*r.Moves.LongestStepSeconds))
	left := remedy.LeftAlone(*process)
	if r.Moves.Shortfall != "" {
		moved += ". Then " + r.Moves.Shortfall + ", so the gain may be larger"
	} else if len(left) > 0 && left[0].Bytes > process.ResidentBytes()/10 {
		moved += fmt.Sprintf(". Of the rest, %s", left[0])
	}
	if r.Moves.WasPutBack {
		moved += ". It has its own pages again"
	}
	growth := "an unknown amount"
	if process.ExtraBytes != nil {
		growth = "up to " + process.ExtraBytes.Rounded() + " now"
	}
	var zeros doc.Note
	if r.Moves.FreedZeroBytes > r.Moves.TypicalBytes/100 {
		zeros = doc.Note{Label: "Bias", Text: fmt.Sprintf("splitting freed %s of its pages, which held only zeros. "+
			"Writing to those again faults, which may flatter THP", r.Moves.FreedZeroBytes.Rounded())}
	}
	return doc.Notes{
		{Label: "Moved", Text: moved},
		zeros,
		{Label: "Steady state", Text: "this leaves out the page faults that THP saves, " +
			"and the memory that it adds to sparse blocks: " + growth +
			". Split pages stay contiguous, so the gain may be understated"},
	}
}

func (r live) method() []string {
	return []string{
		fmt.Sprintf("A round times the load (%s) once with the process on its own pages, and once with its nearly full private "+
			"blocks collapsed into THP, in a shuffled order. No switch is timed.", strings.Join(r.Plan.Command, " ")),
		"The pages are read before each timing. One on THP counts only if nine tenths of what was moved is still there after it.",
		"A split page stays physically contiguous, which can favour base pages, so the gain may be understated.",
	}
}
