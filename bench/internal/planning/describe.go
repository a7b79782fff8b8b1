package planning

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/listing"
	"github.com/pagebench/pagebench/results"
)

// Page lays out a dry run. The facts follow that of the rounds.
func (p *Draft) Page(lead string, facts doc.Notes, details ...doc.Block) *doc.Document {
	rounds := fmt.Sprint(p.Rounds)
	if p.BudgetSeconds > 0 {
		rounds = fmt.Sprintf("as many as fit in %g s", p.BudgetSeconds)
	}
	if rule := p.Stopping; rule != nil {
		rounds = fmt.Sprintf("until the answer is known, or %d rounds and %g s have passed", rule.LimitRounds, rule.LimitSeconds)
	}
	facts = append(doc.Notes{{Label: "Rounds", Text: rounds}}, facts...)
	page := new(doc.Document)
	page.Add("", append([]doc.Block{doc.Lead("Nothing was changed. " + lead), facts}, details...)...)
	listing.AddGaps(page, p.Skipped, p.Notes)
	return page
}

// Counts is the lead of a dry run that lists arms.
func (p *Draft) Counts() string {
	return fmt.Sprintf("Arms to measure: %d. Changes to the host: %d.", len(p.Arms), len(p.Changes))
}

// ArmRows lists an arm in a table, with the steps that it takes and then its changes to the host.
func (p *Draft) ArmRows(arm results.Arm, name string, steps []string) [][]string {
	for _, change := range p.Changes {
		if change.Arm == arm {
			steps = append(steps, fmt.Sprintf("write %s to %s", change.Value, change.File))
		}
	}
	rows := [][]string{{name}}
	for _, step := range steps {
		rows = append(rows, []string{step, ""})
	}
	return rows
}
