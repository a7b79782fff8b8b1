package bench

import (
	"github.com/pagebench/pagebench/results/text"
)

// chooseCPUs picks a processor for each thread, from the last allowed one downwards:
// the first ones tend to serve the interrupts.
func chooseCPUs(options Options, machine Machine) ([]int, error) {
	onNode, err := nodeCPUs(options, machine)
	if err != nil {
		return nil, err
	}
	var first, near, far []int
	for i := len(machine.CPUs) - 1; i >= 0; i-- {
		cpu := machine.CPUs[i]
		switch {
		case options.CPU != nil && cpu == *options.CPU:
			first = []int{cpu}
		case inCPUList(onNode, cpu):
			near = append(near, cpu)
		default:
			far = append(far, cpu)
		}
	}
	if options.CPU != nil && first == nil {
		return nil, badOption("--cpu", "this process may not run on processor %d; it may use %v", *options.CPU, machine.CPUs)
	}
	if options.Threads > len(machine.CPUs) {
		return nil, badOption("--threads", "%d threads need as many processors, and this process may use %d",
			options.Threads, len(machine.CPUs))
	}
	preferred := append(first, near...)
	preferred = append(preferred, far...)
	return preferred[:options.Threads], nil
}

func nodeCPUs(options Options, machine Machine) (string, error) {
	if options.Node == nil {
		return "", nil
	}
	if !machine.Host.IsLinux() {
		return "", badOption("--node", "only Linux binds memory to a node; "+
			"here memory is placed near the processor that --cpu names")
	}
	var withMemory []int
	for _, node := range machine.Host.Nodes {
		if node.MemoryBytes == 0 {
			continue
		}
		withMemory = append(withMemory, node.ID)
		if node.ID == *options.Node {
			return node.CPUs, nil
		}
	}
	return "", badOption("--node", "the host has no node %d with memory; it has %v", *options.Node, withMemory)
}

// inCPUList reports whether a list such as "0-3,8" has the processor.
func inCPUList(list string, cpu int) bool {
	for _, listed := range text.ParseList(list) {
		if listed == cpu {
			return true
		}
	}
	return false
}
