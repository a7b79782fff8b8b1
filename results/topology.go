package results

import "github.com/pagebench/pagebench/internal/text"

// CoreKind is the cores of one design, on a processor that has several designs.
type CoreKind struct {
	Name string `json:"name"` // in the plural, such as "efficiency cores"
	CPUs string `json:"cpus"` // a list such as "0-3,8"
}

// CoreKindOf returns the kind of a processor's core. It is the zero value if all cores are alike.
func (h Host) CoreKindOf(cpu int) CoreKind {
	for _, kind := range h.CoreKinds {
		if text.InList(kind.CPUs, cpu) {
			return kind
		}
	}
	return CoreKind{}
}

// Cores maps each processor that has siblings to the list of its core's threads.
func (h Host) Cores() map[int]string {
	coreOf := map[int]string{}
	for _, siblings := range h.Siblings {
		for _, cpu := range text.ParseList(siblings) {
			coreOf[cpu] = siblings
		}
	}
	return coreOf
}

// AllowedNodes lists the nodes that have memory which this process may use.
func (h Host) AllowedNodes() []Node {
	var allowed []Node
	for _, node := range h.Nodes {
		isAllowed := len(h.Limits.Nodes) == 0
		for _, id := range h.Limits.Nodes {
			isAllowed = isAllowed || id == node.ID
		}
		if isAllowed && node.MemoryBytes > 0 {
			allowed = append(allowed, node)
		}
	}
	return allowed
}

// NodeFor returns the allowed node that is nearest to a processor, which is usually its own.
// It returns nil if the host has only one node, or does not say where the processor is,
// or if an inherited policy places the memory.
func (h Host) NodeFor(cpu int) *int {
	own := h.nodeOf(cpu)
	if own == nil || len(h.Nodes) < 2 || h.Limits.HasNodePolicy {
		return nil
	}
	var nearest *int
	for _, node := range h.AllowedNodes() {
		id := node.ID
		if nearest == nil || h.distance(*own, id) < h.distance(*own, *nearest) {
			nearest = &id
		}
	}
	return nearest
}

func (h Host) nodeOf(cpu int) *Node {
	for i, node := range h.Nodes {
		if text.InList(node.CPUs, cpu) {
			return &h.Nodes[i]
		}
	}
	return nil
}

func (h Host) distance(from Node, to int) int {
	if from.ID == to {
		return 0
	}
	for i, node := range h.Nodes {
		if node.ID == to && i < len(from.Distances) {
			return from.Distances[i]
		}
	}
	return 1
}

// BestCPU picks the processor to measure on from a list that is not empty. It is of the quickest kind, and if
// possible on a node whose memory may be used. Of those it is the last, since the first tend to serve the interrupts.
func (h Host) BestCPU(cpus []int) int {
	for _, kind := range h.CoreKinds {
		ofKind := among(cpus, kind.CPUs)
		if len(ofKind) > 0 {
			cpus = ofKind
			break
		}
	}
	var local []int
	for _, node := range h.AllowedNodes() {
		local = append(local, among(cpus, node.CPUs)...)
	}
	if len(local) > 0 {
		cpus = local
	}
	last := cpus[0]
	for _, cpu := range cpus {
		if cpu > last {
			last = cpu
		}
	}
	return last
}

// among returns those of the processors that are in the list.
func among(cpus []int, list string) []int {
	var found []int
	for _, cpu := range cpus {
		if text.InList(list, cpu) {
			found = append(found, cpu)
		}
	}
	return found
}
