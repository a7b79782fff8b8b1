package listing

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// live says what try would do to a process.
func (p *page) live(process results.Live, pages results.Pages) {
	name := text.Printable(process.Name)
	if pages.Requested() == results.Default {
		p.line("Nothing was changed. A control would move nothing of %s (%d).", name, process.PID)
		return
	}
	p.wrapped("", fmt.Sprintf("Nothing was changed. %s of the %s in %s (%d) would be moved onto %s and back. "+
		"That adds less than 1%% to its memory.",
		process.Memory[results.Movable].Rounded(), process.ResidentBytes().Rounded(), name, process.PID, pages))
	p.line("")
	for _, left := range remedy.LeftAlone(process) {
		p.line("Not moved: %s.", left)
	}
	p.line("")
}
