package bench

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

// A note tells the user where the plan differs from what was asked for.
type note interface{ String() string }

// addNote words a note and records it, unless an equal one is recorded.
func (p *Plan) addNote(n note) {
	if p.noted[n] {
		return
	}
	if p.noted == nil {
		p.noted = map[note]bool{}
	}
	p.noted[n] = true
	p.Notes = append(p.Notes, n.String())
}

type sizeRoundedUp struct{ from, to results.Size }

func (n sizeRoundedUp) String() string {
	return fmt.Sprintf("The size was rounded up from %s to %s, a whole number of every page.", n.from, n.to)
}

type regionEnlarged struct {
	pages  results.Pages
	region results.Size
}

func (n regionEnlarged) String() string {
	return fmt.Sprintf("%s is more than half of the size, so it and its baselines get a region of %s.", n.pages, n.region)
}

type partLocked struct{ limit, part results.Size }

func (n partLocked) String() string {
	return fmt.Sprintf("The locked-memory limit is %s, so the lock workloads use %s of the region.", n.limit, n.part)
}

// unplaced is the reason, as a clause, why the memory is not kept on one node.
type unplaced string

func (n unplaced) String() string {
	return fmt.Sprintf("The memory is not kept on one node, because %s. "+
		"It may be spread differently for each page size, which can bias the answer.", string(n))
}

type fewerThreads struct {
	asked, used int
	kind        string
}

func (n fewerThreads) String() string {
	return fmt.Sprintf("The threads were cut from %d to %d, so that all run on the %s.", n.asked, n.used, n.kind)
}

type forkMayPreventMove struct{}

func (forkMayPreventMove) String() string {
	return "Before Linux 6.18, memory cannot be moved unless it has been written since the process last forked. " +
		"Only the move itself shows how much that is."
}
