package procfs

import (
	"fmt"
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// processor is what the files say of one processor that is online.
type processor struct {
	id      int
	core    string // equal for the threads of one core; empty if that is not known
	armPart string
	// intelKind is its place in intelKinds, counted from 1; 0 if it is in none of them.
	intelKind int
	kilohertz uint64 // its highest frequency
	// speed is the best figure that there is for ranking cores. Only its ratios have a meaning.
	speed uint64
}

// intelKinds has the kernel's names for the counters of a hybrid Intel processor's cores, the quickest first.
var intelKinds = []struct{ pmu, name string }{
	{"cpu_core", "performance cores"}, {"cpu_atom", "efficiency cores"}, {"cpu_lowpower", "low-power cores"},
}

func (fs FS) processors(cpuinfo string) []processor {
	described := map[int]table{}
	for _, block := range strings.Split(cpuinfo, "\n\n") {
		info := parseTable(block, ":")
		if info["processor"] != "" {
			described[int(count(info["processor"]))] = info
		}
	}
	intelKindOf := map[int]int{}
	for i, kind := range intelKinds {
		for _, id := range text.ParseList(fs.text(pmusDir + kind.pmu + "/cpus")) {
			intelKindOf[id] = i + 1
		}
	}
	var processors []processor
	for _, id := range fs.onlineCPUs() {
		p := fs.processor(id, described[id])
		p.intelKind = intelKindOf[id]
		processors = append(processors, p)
	}
	return processors
}

func (fs FS) onlineCPUs() []int {
	online := text.ParseList(fs.text(cpusDir + "online"))
	if online != nil {
		return online
	}
	for _, id := range fs.numbered(cpusDir, "cpu", "") {
		online = append(online, int(id))
	}
	return online
}

func (fs FS) processor(id int, info table) processor {
	dir := fmt.Sprintf("%scpu%d/", cpusDir, id)
	p := processor{
		id:        id,
		core:      fs.text(dir + "topology/thread_siblings_list"),
		armPart:   info["CPU part"],
		kilohertz: fs.number(dir + "cpufreq/cpuinfo_max_freq"),
	}
	if p.core == "" && info["core id"] != "" {
		p.core = info["physical id"] + "/" + info["core id"]
	}
	// Most x86 kernels give every core the same capacity, whatever its kind.
	if info["cpu family"] == "" {
		p.speed = fs.number(dir + "cpu_capacity")
	}
	if p.speed == 0 {
		p.speed = p.kilohertz
	}
	return p
}

// quickestFirst sorts a copy of the processors.
func quickestFirst(processors []processor) []processor {
	sorted := append([]processor(nil), processors...)
	sort.SliceStable(sorted, func(i, j int) bool {
		if sorted[i].intelKind != sorted[j].intelKind {
			return sorted[i].intelKind < sorted[j].intelKind
		}
		return sorted[i].speed > sorted[j].speed
	})
	return sorted
}

// armParts lists the designs of an Arm processor's cores, the quickest first.
func armParts(processors []processor) []string {
	var parts []string
	listed := map[string]bool{"": true}
	for _, p := range quickestFirst(processors) {
		if !listed[p.armPart] {
			listed[p.armPart] = true
			parts = append(parts, p.armPart)
		}
	}
	return parts
}

// kindGap is the ratio of speeds below which a core is of another kind than the next quicker one.
// Cores of one design differ by a few percent, because the best-made ones are allowed a higher frequency.
const kindGap = 0.85

// coreKind is the processors of one kind, the quickest first.
type coreKind []processor

func (k coreKind) admits(p processor) bool {
	slowest := k[len(k)-1]
	sameDesign := p.armPart == slowest.armPart && p.intelKind == slowest.intelKind
	return sameDesign && (p.speed == 0 || float64(p.speed) >= kindGap*float64(slowest.speed))
}

func (k coreKind) describe() results.CoreKind {
	quickest := k[0]
	name := "cores"
	switch {
	case quickest.intelKind > 0:
		name = intelKinds[quickest.intelKind-1].name
	case quickest.armPart != "":
		name = "part " + quickest.armPart + " cores"
	}
	if quickest.kilohertz > 0 {
		name += fmt.Sprintf(" of up to %.1f GHz", float64(quickest.kilohertz)/1e6)
	}
	var ids []int
	for _, p := range k {
		ids = append(ids, p.id)
	}
	sort.Ints(ids)
	return results.CoreKind{Name: name, CPUs: text.List(ids)}
}

func coreKinds(processors []processor) []results.CoreKind {
	var kinds []coreKind
	for _, p := range quickestFirst(processors) {
		place := 0
		for place < len(kinds) && !kinds[place].admits(p) {
			place++
		}
		if place == len(kinds) {
			kinds = append(kinds, nil)
		}
		kinds[place] = append(kinds[place], p)
	}
	if len(kinds) < 2 {
		return nil
	}
	var described []results.CoreKind
	for _, kind := range kinds {
		described = append(described, kind.describe())
	}
	return described
}

// siblings lists the threads of each core that has several.
func siblings(processors []processor) []string {
	threads := map[string][]int{}
	for _, p := range processors {
		threads[p.core] = append(threads[p.core], p.id)
	}
	var lists []string
	for _, p := range processors {
		own := threads[p.core]
		if p.core != "" && len(own) > 1 && own[0] == p.id {
			lists = append(lists, text.List(own))
		}
	}
	return lists
}
