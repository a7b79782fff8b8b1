package procfs

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// policyLine matches a line of numa_maps whose policy names nodes, as in "7f00 bind=static:0-1 anon=3".
var policyLine = regexp.MustCompile(
	`(?m)^([0-9a-f]+) (?:bind|interleave|weighted interleave|prefer|prefer \(many\))(?:=[a-z|]+)?:([0-9,-]+)`)

// nodeShare matches a count of pages on a node in numa_maps, as in " N1=512".
var nodeShare = regexp.MustCompile(` N([0-9]+)=([0-9]+)`)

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

// addNodeLimits records what the calling process's cpuset and memory policy say about nodes.
func (fs FS) addNodeLimits(limits *results.Limits) {
	all := text.ParseList(fs.text(nodesDir + "has_memory"))
	if len(all) < 2 {
		return
	}
	allowed := common(all, text.ParseList(fs.table("proc/self/status")["Mems_allowed_list"]))
	// The first mapping is the program's text, which shows the policy of the whole process, as numactl sets it.
	policy := policyLine.FindStringSubmatch(fs.firstLine("proc/self/numa_maps"))
	switch {
	case policy == nil:
	case strings.Contains(policy[0], " bind"):
		allowed = common(allowed, text.ParseList(policy[2]))
	default:
		limits.HasNodePolicy = true
	}
	if len(allowed) < len(all) {
		limits.Nodes = allowed
	}
}

// bytesByNode adds up where the calling process's mappings that start in the span are resident.
// It returns nil on a host whose memory is all on one node.
func (fs FS) bytesByNode(span vm.Span) map[int]results.Size {
	if len(text.ParseList(fs.text(nodesDir+"has_memory"))) < 2 {
		return nil
	}
	byNode := map[int]results.Size{}
	for _, line := range strings.Split(fs.text("proc/self/numa_maps"), "\n") {
		start, err := strconv.ParseUint(firstWord(line), 16, 64)
		if err != nil || start < uint64(span.Start) || start >= uint64(span.End) {
			continue
		}
		_, pageSize, _ := strings.Cut(line, " kernelpagesize_kB=")
		for _, share := range nodeShare.FindAllStringSubmatch(line, -1) {
			byNode[int(count(share[1]))] += results.Size(count(share[2])) * kibibytes(pageSize)
		}
	}
	return byNode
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
