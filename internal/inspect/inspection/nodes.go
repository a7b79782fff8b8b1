package inspection

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
)

// nodeAnswer says how a pool is divided among the nodes. It is empty if there is nothing to divide.
func nodeAnswer(nodes []inspected.PastedNode) string {
	var parts []string
	isEmpty := true
	for _, node := range nodes {
		var part string
		if node.Total != nil {
			isEmpty = isEmpty && *node.Total == 0
			part = fmt.Sprintf("%d on node %d", *node.Total, node.Node)
		} else {
			isEmpty = isEmpty && *node.TotalBytes == 0
			part = fmt.Sprintf("%s on node %d", node.TotalBytes.Rounded(), node.Node)
		}
		parts = append(parts, part+freeOn(node))
	}
	switch {
	case len(nodes) == 0:
		return ""
	case nodes[0].Total == nil && isEmpty:
		return "The hugetlb pools of these nodes are empty."
	case nodes[0].Total == nil:
		return "The hugetlb pools have " + strings.Join(parts, ", ") + "."
	case isEmpty:
		return ""
	}
	return "It has " + strings.Join(parts, ", ") + "."
}

func freeOn(node inspected.PastedNode) string {
	switch {
	case node.Free != nil && *node.Total > 0:
		return fmt.Sprintf(" (%d free)", *node.Free)
	case node.Total == nil && node.FreeBytes != nil && *node.TotalBytes > 0:
		return fmt.Sprintf(" (%s free)", node.FreeBytes.Rounded())
	}
	return ""
}

// allPools lists the pools of every size, each with its nodes.
func allPools(host *inspected.HostMemory) []inspected.PastedPool {
	pools := append([]inspected.PastedPool(nil), host.OtherPools...)
	if host.Pool == nil {
		return pools
	}
	ofDefaultSize := *host.Pool
	ofDefaultSize.Nodes = host.Nodes
	return append(pools, ofDefaultSize)
}

// shortfallAnswer names each pool that is smaller than the text asked for.
func shortfallAnswer(host *inspected.HostMemory) string {
	var sentences []string
	pools := allPools(host)
	for _, pool := range pools {
		ofSize := ""
		if len(pools) > 1 && pool.PageBytes != nil {
			ofSize = fmt.Sprintf(" of %s", *pool.PageBytes)
		}
		if pool.Asked != nil {
			sentences = append(sentences, fmt.Sprintf("%d pages%s were asked for, and only %d given.",
				*pool.Asked, ofSize, pool.Total))
		}
		for _, node := range pool.Nodes {
			if node.Asked != nil {
				sentences = append(sentences, fmt.Sprintf("On node %d, %d pages%s were asked for, and only %d given.",
					node.Node, *node.Asked, ofSize, *node.Total))
			}
		}
	}
	return strings.Join(sentences, " ")
}

// asksTooMuch reports whether the pools, as they were asked for, would take nearly all of the memory.
func asksTooMuch(host *inspected.HostMemory) bool {
	const mostInPools = 0.95
	var bytes float64
	for _, pool := range allPools(host) {
		pages := pool.Total
		if pool.Asked != nil {
			pages = *pool.Asked
		}
		if pool.PageBytes != nil {
			bytes += float64(pages) * float64(*pool.PageBytes)
		}
	}
	return host.MemoryBytes != nil && bytes > mostInPools*float64(*host.MemoryBytes)
}

func shortfallAdvice(host *inspected.HostMemory) doc.List {
	if shortfallAnswer(host) == "" {
		return nil
	}
	if asksTooMuch(host) {
		return doc.Items(fmt.Sprintf("That would leave too little of the host's %s for anything else. Lower the request; "+
			"at boot, it could keep the host from starting.", host.MemoryBytes.Rounded()))
	}
	return doc.List{{
		Text: "The kernel gives fewer pages without an error if memory is short or fragmented. If they were not asked for at " +
			"boot, hugepages= on the kernel's command line does that before memory fragments. Without a reboot, compact " +
			"memory, which may stall the host for seconds, and then ask again:",
		Command: "echo 1 | sudo tee /proc/sys/vm/compact_memory",
	}}
}
