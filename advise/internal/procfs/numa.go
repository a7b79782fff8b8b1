package procfs

import (
	"regexp"
	"strconv"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// policyLine matches a line of numa_maps whose policy names nodes, as in "7f00 bind=static:0-1 anon=3".
var policyLine = regexp.MustCompile(
	`(?m)^([0-9a-f]+) (?:bind|interleave|weighted interleave|prefer|prefer \(many\))(?:=[a-z|]+)?:([0-9,-]+)`)

// addNodes records the nodes that a cpuset or a memory policy keeps each mapping to.
func (fs FS) addNodes(process string, status table, mappings []results.Mapping) {
	all := text.ParseList(fs.text(nodesDir + "has_memory"))
	if len(all) < 2 {
		return // This spares a second walk of the page tables, which reading numa_maps takes.
	}
	allowed := common(all, text.ParseList(status["Mems_allowed_list"]))
	byStart := map[uint64][]int{}
	for _, line := range policyLine.FindAllStringSubmatch(fs.text("proc/"+process+"/numa_maps"), -1) {
		start, _ := strconv.ParseUint(line[1], 16, 64)
		byStart[start] = text.ParseList(line[2])
	}
	for i := range mappings {
		nodes := common(allowed, byStart[mappings[i].Start])
		if len(nodes) < len(all) {
			mappings[i].Nodes = nodes
		}
	}
}

// common returns the nodes that are in both lists. If there is none, the kernel goes by the first, and so does this.
func common(nodes, others []int) []int {
	var both []int
	for _, node := range nodes {
		for _, other := range others {
			if node == other {
				both = append(both, node)
			}
		}
	}
	if len(both) == 0 {
		return nodes
	}
	return both
}
