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

type spansNodes struct {
	size results.Size
	node int
}

func (n spansNodes) String() string {
	return fmt.Sprintf("A region of %s does not fit on node %d, so the kernel spreads it, "+
		"perhaps differently for each page size. That can bias the answer; a smaller --size avoids it.", n.size, n.node)
}
