package bench

import (
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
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
		p.keepOn(host.NodeFor(first))
	}
	p.CPUs, err = p.threadCPUs(first)
	return err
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

// keepOn keeps the memory on the node, unless the largest region fits only on several nodes together.
func (p *Plan) keepOn(node *int) {
	largest := p.options.Sizes[len(p.options.Sizes)-1]
	onAll, _ := p.roomOn(nil)
	onNode, _ := p.roomOn(node)
	if p.footprint(largest) > onNode && onAll > onNode {
		p.addNote(spansNodes{size: largest, node: *node})
		return
	}
	p.Node = node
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
	switch {
	case threads <= len(free)+1:
	case kind.Name != "":
		return nil, badOption("--threads", "%d threads need as many processors of one kind, and this process may use %d on "+
			"the %s; `pagebench host` lists the kinds, and --cpu chooses one", threads, len(free)+1, kind.Name)
	default:
		return nil, badOption("--threads", "%d threads need as many processors, and this process may use %d",
			threads, len(free)+1)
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
