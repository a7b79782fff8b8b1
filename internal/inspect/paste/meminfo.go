package paste

import (
	"maps"
	"strconv"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// The counts of a pool, under meminfo's names.
const (
	totalKey    = "HugePages_Total"
	freeKey     = "HugePages_Free"
	reservedKey = "HugePages_Rsvd"
	surplusKey  = "HugePages_Surp"
	// inBytes follows one of those where a text gives the memory in place of the count.
	inBytes = " in bytes"
)

// hostReadings is what the text shows of the whole host.
type hostReadings struct {
	// meminfo and nodes have all but the counts of pools. A page size of 0 in pools and requests is the default size.
	meminfo  amounts
	nodes    map[int]amounts
	pools    map[hugetlb.Pool]poolReading
	requests map[hugetlb.Pool]request
	// loneTHP is an AnonHugePages line with nothing around it.
	loneTHP *results.Size

	settings       map[string]string
	unnamedModes   []unnamedMode
	thpBytes       results.Size
	bootParameters []string
	// sawBlindPmap means that pmap was run without the flags that show page sizes.
	sawBlindPmap bool
}

// poolReading is the counts of a pool, and the position of the line that gave the last of them.
type poolReading struct {
	counts   amounts
	position int
}

// request is the size that a pool was given at some position of the text.
type request struct {
	pages    uint64
	position int
}

// unnamedMode is a line that could be from enabled or from defrag.
type unnamedMode struct {
	mode string
	place
}

func newHostReadings() hostReadings {
	return hostReadings{
		meminfo:  amounts{},
		nodes:    map[int]amounts{},
		pools:    map[hugetlb.Pool]poolReading{},
		requests: map[hugetlb.Pool]request{},
		settings: map[string]string{},
	}
}

var defaultPool = hugetlb.Pool{Node: hugetlb.WholeHost}

func (h *hostReadings) hasMeminfo() bool {
	return len(h.meminfo) > 0 || h.pools[defaultPool].counts != nil
}

func (h *hostReadings) node(id int) amounts {
	if h.nodes[id] == nil {
		h.nodes[id] = amounts{}
	}
	return h.nodes[id]
}

const severalReadings = "The text has more than one reading of meminfo or of a pool. The last one is shown."

func (f *found) addMeminfo(r *record) {
	others := f.host.meminfo
	pool := defaultPool
	if r.node != noNode {
		others = f.host.node(r.node)
		pool.Node = r.node
	}
	counts := amounts{}
	for key, value := range r.amounts {
		if knownFields[key].unit == plainNumber {
			counts[key] = value
			continue
		}
		if others.has(key) && others[key] != value {
			f.limit(severalReadings)
		}
		others[key] = value
	}
	if len(counts) > 0 {
		f.setCounts(pool, counts, r.first.position)
	}
}

// setCounts drops a pool's earlier counts if one has changed, because counts of two moments do not add up.
func (f *found) setCounts(pool hugetlb.Pool, counts amounts, position int) {
	all := f.host.pools[pool].counts
	for key, value := range counts {
		if key != "" && all.has(key) && all[key] != value {
			f.limit(severalReadings)
			all = nil
		}
	}
	if all == nil {
		all = amounts{}
	}
	maps.Copy(all, counts)
	f.host.pools[pool] = poolReading{counts: all, position: position}
}

// noteWrite remembers what a command asked of a pool. A switch of THP that it wrote is no longer as it was read.
// The function that it returns takes that back.
func (h *hostReadings) noteWrite(write results.Setting, position int) (undo func()) {
	file := settingFile(write.File)
	pages, err := strconv.ParseUint(write.Value, 10, 64)
	if pool, isPool := hugetlb.SetBy(file); isPool && err == nil && position >= h.requests[pool].position {
		earlier, wasAsked := h.requests[pool]
		h.requests[pool] = request{pages: pages, position: position}
		return func() {
			delete(h.requests, pool)
			if wasAsked {
				h.requests[pool] = earlier
			}
		}
	}
	for key, value := range h.settings {
		if file == settingFile(key) {
			delete(h.settings, key)
			return func() { h.settings[key] = value }
		}
	}
	return func() {}
}
