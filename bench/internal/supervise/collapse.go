package supervise

import (
	"sync/atomic"
	"time"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// collapser moves the tree's memory onto THP from outside. A server that is running already is collapsed before
// the command starts, untimed. Any other process is collapsed as it grows, and pays for that with a stall.
type collapser struct {
	tree      func() []int
	resident  map[int]growth
	collapsed map[int]results.Size
	passes    uint32 // It is read by the watcher too.
	ticker    *repeater
}

// growth is a process's resident size at the last poll, and after it was last collapsed.
type growth struct{ polled, collapsed results.Size }

func newCollapser(tree func() []int) *collapser {
	return &collapser{tree: tree, resident: map[int]growth{}, collapsed: map[int]results.Size{}}
}

// catchUp collapses what is there now.
func (c *collapser) catchUp() {
	c.poll()
	c.poll() // The second one sees that a server has stopped growing.
}

func (c *collapser) start() {
	const interval = 5 * time.Millisecond
	c.catchUp()
	c.ticker = repeat(c.poll, interval)
}

// poll collapses a process that has grown and then paused, or has doubled, so that the passes stay few.
func (c *collapser) poll() {
	const leastGrowth = results.MiB
	for _, pid := range c.tree() {
		status, err := sys.ReadProcessStatus(pid)
		size := c.resident[pid]
		paused := status.ResidentBytes <= size.polled
		size.polled = status.ResidentBytes
		grown := size.polled > size.collapsed+size.collapsed/32+leastGrowth
		if err == nil && grown && (paused || size.polled > 2*size.collapsed) {
			bytes, _ := sys.Collapse(pid) // A failure shows as memory that stayed on base pages.
			if bytes > c.collapsed[pid] {
				c.collapsed[pid] = bytes
			}
			size.collapsed = size.polled
			atomic.AddUint32(&c.passes, 1)
		}
		c.resident[pid] = size
	}
}

// passesSoFar is 0 for a nil collapser.
func (c *collapser) passesSoFar() uint32 {
	if c == nil {
		return 0
	}
	return atomic.LoadUint32(&c.passes)
}

func (c *collapser) stop() { c.ticker.stop() }

func (c *collapser) total() (collapsed results.Size) {
	for _, bytes := range c.collapsed {
		collapsed += bytes
	}
	return collapsed
}
