package regions

import (
	"fmt"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// place chooses the processors, and the node that every arm's memory is kept on.
func (p *Plan) place() error {
	host := p.Machine.Host
	if err := checkNode(p.Options.Node, host); err != nil {
		return err
	}
	first, err := p.firstCPU()
	if err != nil {
		return err
	}
	p.Node = p.Options.Node
	if p.Node == nil {
		p.Node = host.NodeFor(first)
	}
	p.CPUs, err = p.threadCPUs(first)
	if err != nil || p.Options.Node != nil {
		return err
	}
	if reason := p.whyUnplaced(); reason != "" {
		p.Node = nil
		p.Note("The memory is not kept on one node, because " + reason +
			". It may be spread differently for each page size, which can bias the answer.")
	}
	return nil
}

func checkNode(wanted *int, host results.Host) error {
	if wanted == nil {
		return nil
	}
	if !host.IsLinux() {
		return planning.BadOption("--node", "only Linux binds memory to a node; "+
			"here memory is placed near the processor that is chosen")
	}
	var allowed []int
	for _, node := range host.AllowedNodes() {
		if node.ID == *wanted {
			return nil
		}
		allowed = append(allowed, node.ID)
	}
	if len(host.Limits.Nodes) > 0 {
		return planning.BadOption("--node",
			"a cpuset or a memory policy keeps this process off node %d; it may use %v", *wanted, allowed)
	}
	return planning.BadOption("--node", "the host has no node %d with memory; it has %v", *wanted, allowed)
}

func (p *Plan) firstCPU() (int, error) {
	allowed := p.Machine.CPUs
	if wanted := p.Options.CPU; wanted != nil {
		if !text.InList(text.List(allowed), *wanted) {
			return 0, planning.BadOption("--cpu", "this process may not run on processor %d; it may use %v", *wanted, allowed)
		}
		return *wanted, nil
	}
	if len(allowed) == 0 {
		return 0, planning.BadOption("--cpu", "this process may not run on any processor")
	}
	var near []int
	for _, cpu := range allowed {
		if p.isOnNode(cpu, p.Options.Node) {
			near = append(near, cpu)
		}
	}
	if len(near) > 0 {
		allowed = near
	}
	return p.Machine.Host.BestCPU(allowed), nil
}

func (p *Plan) isOnNode(cpu int, id *int) bool {
	for _, node := range p.Machine.Host.Nodes {
		if id != nil && node.ID == *id {
			return text.InList(node.CPUs, cpu)
		}
	}
	return false
}

// whyUnplaced says why the memory cannot be kept on the first processor's node, or returns "".
func (p *Plan) whyUnplaced() string {
	host := p.Machine.Host
	switch {
	case host.Limits.HasNodePolicy:
		return "an inherited memory policy places it"
	case p.Node == nil:
		return ""
	}
	for _, cpu := range p.CPUs {
		if nearest := host.NodeFor(cpu); nearest != nil && *nearest != *p.Node {
			return "the threads are on several nodes"
		}
	}
	// Memory that is bound to a node cannot spill over, so a tight fit would make the kernel swap or kill there.
	largest := p.Options.Sizes[len(p.Options.Sizes)-1]
	onAll := roomForTrial(p.Machine.Host, nil)
	onNode := p.room()
	if onAll.Bytes > onNode.Bytes && !onNode.MayAdd(p.footprint(largest)) {
		return fmt.Sprintf("a region of %s is too large for node %d", largest, *p.Node)
	}
	return ""
}

// threadCPUs gives each thread a processor of the same kind as the first.
func (p *Plan) threadCPUs(first int) ([]int, error) {
	host := p.Machine.Host
	kind := host.CoreKindOf(first)
	var free []int
	for _, cpu := range p.Machine.CPUs {
		if cpu != first && host.CoreKindOf(cpu) == kind {
			free = append(free, cpu)
		}
	}
	threads := p.Options.Threads
	if threads > len(p.Machine.CPUs) {
		return nil, planning.BadOption("--threads", "%d threads need as many processors, and this process may use %d",
			threads, len(p.Machine.CPUs))
	}
	if threads > len(free)+1 {
		p.Note(fmt.Sprintf("The threads were cut from %d to %d, so that all run on the %s.", threads, len(free)+1, kind.Name))
		threads = len(free) + 1
	}

	coreOf := host.Cores()
	chosen := []int{first}
	busy := map[string]bool{coreOf[first]: true}
	drawbackOf := func(cpu int) int { return p.drawback(cpu, coreOf[cpu] != "" && busy[coreOf[cpu]]) }
	for len(chosen) < threads {
		best := 0
		for i, cpu := range free {
			if drawbackOf(cpu) <= drawbackOf(free[best]) { // Among equals, the last wins.
				best = i
			}
		}
		chosen = append(chosen, free[best])
		busy[coreOf[free[best]]] = true
		free = append(free[:best], free[best+1:]...)
	}
	return chosen, nil
}

// fillCPUs chooses processors to help fill a large region. They are on the node of the trial's own,
// because page tables go to the node of the thread that faults. A user who names a processor gets no other.
func (p *Plan) fillCPUs(arm results.Arm) []int {
	const (
		leastBytes  = 128 * results.MiB
		mostHelpers = 3 // More would mostly wait for the kernel's locks.
	)
	host := p.Machine.Host
	if arm.RegionBytes < leastBytes || p.Options.CPU != nil || !host.IsLinux() {
		return nil
	}
	var helpers []int
	for _, cpu := range p.Machine.CPUs {
		isNear := len(host.Nodes) < 2 || p.isOnNode(cpu, host.NodeFor(p.CPUs[0]))
		if cpu != p.CPUs[0] && isNear && len(helpers) < mostHelpers {
			helpers = append(helpers, cpu)
		}
	}
	return helpers
}

// drawback ranks a processor for a further thread. Threads of one core share its TLB, which is what is being measured,
// so that is worse than being far from the memory. But a user who names a node wants the threads there first.
func (p *Plan) drawback(cpu int, sharesCore bool) int {
	drawback := 0
	if sharesCore {
		drawback += 2
	}
	switch {
	case p.isOnNode(cpu, p.Node):
	case p.Options.Node != nil:
		drawback += 3
	default:
		drawback++
	}
	return drawback
}
