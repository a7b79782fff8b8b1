package bench

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// place chooses the processors, and the node that every arm's memory is kept on.
func (p *Plan) place() error {
	host := p.machine.Host
	if err := checkNode(p.options.Node, host); err != nil {
		return err
	}
	first, err := p.firstCPU()
	if err != nil {
		return err
	}
	p.Node = p.options.Node
	if p.Node == nil {
		p.Node = host.NodeFor(first)
	}
	p.CPUs, err = p.threadCPUs(first)
	if err != nil || p.options.Node != nil {
		return err
	}
	if reason := p.whyUnplaced(); reason != "" {
		p.Node = nil
		p.addNote(unplaced(reason))
	}
	return nil
}

func checkNode(wanted *int, host results.Host) error {
	if wanted == nil {
		return nil
	}
	if !host.IsLinux() {
		return badOption("--node", "only Linux binds memory to a node; "+
			"here memory is placed near the processor that --cpu names")
	}
	var allowed []int
	for _, node := range host.AllowedNodes() {
		if node.ID == *wanted {
			return nil
		}
		allowed = append(allowed, node.ID)
	}
	if len(host.Limits.Nodes) > 0 {
		return badOption("--node", "a cpuset or a memory policy keeps this process off node %d; it may use %v", *wanted, allowed)
	}
	return badOption("--node", "the host has no node %d with memory; it has %v", *wanted, allowed)
}

func (p *Plan) firstCPU() (int, error) {
	allowed := p.machine.CPUs
	if wanted := p.options.CPU; wanted != nil {
		if !text.InList(text.List(allowed), *wanted) {
			return 0, badOption("--cpu", "this process may not run on processor %d; it may use %v", *wanted, allowed)
		}
		return *wanted, nil
	}
	if len(allowed) == 0 {
		return 0, badOption("--cpu", "this process may not run on any processor")
	}
	var near []int
	for _, cpu := range allowed {
		if p.isOnNode(cpu, p.options.Node) {
			near = append(near, cpu)
		}
	}
	if len(near) > 0 {
		allowed = near
	}
	return p.machine.Host.BestCPU(allowed), nil
}

func (p *Plan) isOnNode(cpu int, id *int) bool {
	for _, node := range p.machine.Host.Nodes {
		if id != nil && node.ID == *id {
			return text.InList(node.CPUs, cpu)
		}
	}
	return false
}

// whyUnplaced says why the memory cannot be kept on the first processor's node, or returns "".
func (p *Plan) whyUnplaced() string {
	host := p.machine.Host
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
	largest := p.options.Sizes[len(p.options.Sizes)-1]
	onAll := roomForTrial(p.machine.Host, nil)
	onNode := p.room()
	if onAll.Bytes > onNode.Bytes && !onNode.MayAdd(p.footprint(largest)) {
		return fmt.Sprintf("a region of %s is too large for node %d", largest, *p.Node)
	}
	return ""
}

// threadCPUs gives each thread a processor of the same kind as the first.
func (p *Plan) threadCPUs(first int) ([]int, error) {
	host := p.machine.Host
	kind := host.CoreKindOf(first)
	var free []int
	for _, cpu := range p.machine.CPUs {
		if cpu != first && host.CoreKindOf(cpu) == kind {
			free = append(free, cpu)
		}
	}
	threads := p.options.Threads
	if threads > len(p.machine.CPUs) {
		return nil, badOption("--threads", "%d threads need as many processors, and this process may use %d",
			threads, len(p.machine.CPUs))
	}
	if threads > len(free)+1 {
		p.addNote(fewerThreads{asked: threads, used: len(free) + 1, kind: kind.Name})
		threads = len(free) + 1
	}

	coreOf := coresOf(host)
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
	host := p.machine.Host
	if arm.RegionBytes < leastBytes || p.options.CPU != nil || !host.IsLinux() {
		return nil
	}
	var helpers []int
	for _, cpu := range p.machine.CPUs {
		isNear := len(host.Nodes) < 2 || p.isOnNode(cpu, host.NodeFor(p.CPUs[0]))
		if cpu != p.CPUs[0] && isNear && len(helpers) < mostHelpers {
			helpers = append(helpers, cpu)
		}
	}
	return helpers
}

// coresOf maps each processor that has siblings to the list of its core's threads.
func coresOf(host results.Host) map[int]string {
	coreOf := map[int]string{}
	for _, siblings := range host.Siblings {
		for _, cpu := range text.ParseList(siblings) {
			coreOf[cpu] = siblings
		}
	}
	return coreOf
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
	case p.options.Node != nil:
		drawback += 3
	default:
		drawback++
	}
	return drawback
}
