package procfs

import "strings"

// zone is a range of page frames on one node.
type zone struct {
	node          int
	first, frames uint64
}

// zones tells a page's node from its frame, which pagemap gives. Without any, all memory is on node 0.
type zones []zone

const unknownNode = -1

func (fs FS) zones() zones { return parseZones(fs.text("proc/zoneinfo")) }

func parseZones(zoneinfo string) (all zones) {
	var next zone
	for _, line := range strings.Split(zoneinfo, "\n") {
		words := strings.Fields(line)
		switch {
		case len(words) < 2:
		case words[0] == "Node":
			next = zone{node: int(count(strings.TrimSuffix(words[1], ",")))}
		case words[0] == "spanned":
			next.frames = count(words[1])
		case words[0] == "start_pfn:": // An empty zone has none.
			next.first = count(words[1])
			all = append(all, next)
		}
	}
	return all
}

// nodeOf returns unknownNode where the ranges of two nodes overlap, as they do on a few machines.
func (all zones) nodeOf(frame uint64) int {
	if len(all) == 0 {
		return 0
	}
	node := unknownNode
	for _, z := range all {
		if frame < z.first || frame >= z.first+z.frames {
			continue
		}
		if node != unknownNode && node != z.node {
			return unknownNode
		}
		node = z.node
	}
	return node
}

// placement counts the pages of a block by their node.
type placement []int

func (p *placement) add(node int) {
	if node == unknownNode {
		return
	}
	for len(*p) <= node {
		*p = append(*p, 0)
	}
	(*p)[node]++
}

// mainNode is where a collapse would put the block: on the node with most of its pages, and the lowest of equals.
func (p placement) mainNode() (node, pages int) {
	for other, count := range p {
		if count > pages {
			node = other
			pages = count
		}
	}
	return node, pages
}
