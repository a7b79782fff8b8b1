package paste

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// nameModes takes a list without a file's name for that of enabled, if nothing in the text says otherwise.
func (r *Reader) nameModes() {
	modes := r.host.unnamedModes
	if len(modes) == 0 {
		return
	}
	isClear := r.host.settings[thp.Private.TopKey()] == ""
	for _, other := range modes {
		isClear = isClear && other.mode == modes[0].mode
	}
	if isClear {
		r.host.settings[thp.Private.TopKey()] = modes[0].mode
		r.limit("A line of THP modes has no file's name above it, and was taken to be from enabled.")
		return
	}
	for _, mode := range modes {
		r.leaveOut(mode.place)
	}
	r.limit("Some lines of THP modes could be from enabled or from defrag. Paste the command above each.")
}

// defaultPage returns the size of the default pool's pages, or 0 if the text does not show it.
func (h *hostReadings) defaultPage() results.Size {
	size, err := results.ParseSize(boot.Value(h.bootParameters, boot.DefaultSizeParameter))
	if err == nil && !h.meminfo.has("Hugepagesize") {
		return size
	}
	return results.Size(h.meminfo["Hugepagesize"])
}

// mergeDefault files all that is known of the default size under the page size 0, and adds the command line's requests.
func (h *hostReadings) mergeDefault() {
	page := h.defaultPage()
	for _, write := range boot.CommandLineSettings(h.bootParameters, results.Host{}) {
		if pool, isPool := hugetlb.SetBy(write.File); isPool && h.requests[pool] == (request{}) {
			h.noteWrite(write, 0)
		}
	}
	if page == 0 {
		return
	}
	for pool, reading := range h.pools {
		unsized := hugetlb.Pool{Node: pool.Node}
		if pool.Page != page {
			continue
		}
		delete(h.pools, pool)
		other := h.pools[unsized]
		isSameMoment := other.counts[totalKey] == reading.counts[totalKey]
		if isSameMoment && len(reading.counts) > len(other.counts) || !isSameMoment && reading.position > other.position {
			h.pools[unsized] = reading
		}
	}
	for pool, asked := range h.requests {
		unsized := hugetlb.Pool{Node: pool.Node}
		if earlier, isAsked := h.requests[unsized]; pool.Page == page && (!isAsked || asked.position > earlier.position) {
			h.requests[unsized] = asked
		}
	}
}

// hostMemory returns nil if the text shows nothing of the host's memory.
func (r *Reader) hostMemory() (*inspected.HostMemory, error) {
	h := &r.host
	h.mergeDefault()
	memory := &inspected.HostMemory{OtherPools: []inspected.PastedPool{}, Nodes: h.nodesOf(0)}
	fields := h.meminfo
	counts := h.pools[defaultPool].counts
	switch {
	case h.hasMeminfo():
	case len(h.nodes) > 0 || len(memory.Nodes) > 0:
		fields, counts = h.sumOfNodes()
		memory.OfNodes = true
		r.limit("It shows single nodes, which are added up here. Only /proc/meminfo shows reservations.")
	case h.loneTHP != nil && !r.processes.hasSmaps():
		fields = amounts{"AnonHugePages": uint64(*h.loneTHP)}
		r.limit("A lone AnonHugePages line was taken to be from meminfo, and so for the whole host.")
	case len(h.otherPages()) == 0:
		return nil, nil
	}
	memory.MemoryBytes = fields.size("MemTotal")
	memory.PageTableBytes = fields.size("PageTables")
	memory.AnonymousBytes = fields.size("AnonPages")
	memory.AnonymousTHPBytes = fields.size("AnonHugePages")
	memory.SharedBytes = fields.size("Shmem")
	memory.SharedTHPBytes = fields.size("ShmemHugePages")
	memory.FileTHPBytes = fields.size("FileHugePages")
	if err := h.addPools(memory, counts); err != nil {
		return nil, err
	}
	asked, isAsked := h.requests[defaultPool]
	if isAsked && (!counts.has(totalKey) || asked.position > h.pools[defaultPool].position) {
		r.limit(fmt.Sprintf("%d pages were asked for, but no later reading shows how many the kernel gave.", asked.pages))
	}
	return memory, nil
}

func (h *hostReadings) addPools(memory *inspected.HostMemory, counts amounts) (err error) {
	if counts.has(totalKey) {
		memory.Pool, err = h.pool(0, counts)
		if err != nil {
			return err
		}
	}
	var otherBytes results.Size
	for _, page := range h.otherPages() {
		other, err := h.pool(page, h.pools[hugetlb.Pool{Page: page, Node: hugetlb.WholeHost}].counts)
		if err != nil {
			return err
		}
		other.Nodes = h.nodesOf(page)
		memory.OtherPools = append(memory.OtherPools, *other)
		otherBytes += results.Size(other.Total) * page
	}
	if memory.Pool == nil || memory.Pool.PageBytes == nil {
		return nil
	}
	inDefault := results.Size(memory.Pool.Total) * *memory.Pool.PageBytes
	if all := h.meminfo.size("Hugetlb"); all != nil {
		otherBytes = arith.SaturatingSubSize(*all, inDefault)
	}
	if h.meminfo.has("Hugetlb") || len(memory.OtherPools) > 0 {
		memory.OtherPoolBytes = &otherBytes
	}
	return nil
}

// otherPages lists the sizes, other than the default, for whose pool the text has a total.
func (h *hostReadings) otherPages() (pages []results.Size) {
	for pool, reading := range h.pools {
		if pool.Page > 0 && pool.Node == hugetlb.WholeHost && reading.counts.has(totalKey) {
			pages = append(pages, pool.Page)
		}
	}
	slices.Sort(pages)
	return pages
}

var errImpossiblePool = errors.New("its pool has more free pages than pages, or more reserved than free; " +
	"paste one reading unchanged")

func (h *hostReadings) pool(page results.Size, counts amounts) (*inspected.PastedPool, error) {
	pool := &inspected.PastedPool{
		PageBytes: h.pageBytes(page),
		Total:     counts[totalKey],
		Reserved:  counts.count(reservedKey),
		Surplus:   counts.count(surplusKey),
		Asked:     h.unmetRequest(hugetlb.Pool{Page: page, Node: hugetlb.WholeHost}),
	}
	free, showsFree := counts[freeKey]
	if free > pool.Total || showsFree && counts[reservedKey] > free {
		return nil, errImpossiblePool
	}
	if showsFree {
		pool.Used = new(pool.Total - free)
	}
	if showsFree && pool.Reserved != nil {
		pool.Available = new(free - *pool.Reserved)
	}
	return pool, nil
}

// pageBytes returns nil for a default size that is not known.
func (h *hostReadings) pageBytes(page results.Size) *results.Size {
	if page == 0 {
		page = h.defaultPage()
	}
	if page == 0 {
		return nil
	}
	return &page
}

// unmetRequest returns what was asked of a pool, if a later reading shows less.
func (h *hostReadings) unmetRequest(pool hugetlb.Pool) *uint64 {
	asked := h.requests[pool]
	reading := h.pools[pool]
	if !reading.counts.has(totalKey) || reading.position < asked.position || reading.counts[totalKey] >= asked.pages {
		return nil
	}
	return &asked.pages
}

// nodesOf lists the nodes' parts of one pool.
func (h *hostReadings) nodesOf(page results.Size) []inspected.PastedNode {
	byID := map[int]inspected.PastedNode{}
	for id, fields := range h.nodes {
		if page == 0 && fields.has(totalKey+inBytes) {
			byID[id] = inspected.PastedNode{
				Node: id, TotalBytes: fields.size(totalKey + inBytes), FreeBytes: fields.size(freeKey + inBytes),
			}
		}
	}
	for pool, reading := range h.pools {
		if pool.Page != page || pool.Node == hugetlb.WholeHost || !reading.counts.has(totalKey) {
			continue
		}
		node := inspected.PastedNode{Node: pool.Node, Asked: h.unmetRequest(pool)}
		node.Total = reading.counts.count(totalKey)
		node.Free = reading.counts.count(freeKey)
		node.TotalBytes = bytesOf(node.Total, h.pageBytes(page))
		node.FreeBytes = bytesOf(node.Free, h.pageBytes(page))
		byID[pool.Node] = node
	}
	nodes := []inspected.PastedNode{}
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		nodes = append(nodes, byID[id])
	}
	return nodes
}

func bytesOf(pages *uint64, page *results.Size) *results.Size {
	if pages == nil || page == nil {
		return nil
	}
	return new(results.Size(*pages) * *page)
}

// sumOfNodes adds up each figure that all the nodes in the text have.
func (h *hostReadings) sumOfNodes() (fields, counts amounts) {
	allFields := slices.Collect(maps.Values(h.nodes))
	var allCounts []amounts
	for pool, reading := range h.pools {
		if pool.Page == 0 && pool.Node != hugetlb.WholeHost {
			allCounts = append(allCounts, reading.counts)
		}
	}
	return commonSum(allFields), commonSum(allCounts)
}

func commonSum(parts []amounts) amounts {
	sums := amounts{}
	shown := map[string]int{}
	for _, part := range parts {
		for key, value := range part {
			sums[key] += value
			shown[key]++
		}
	}
	for key, count := range shown {
		if count < len(parts) {
			delete(sums, key)
		}
	}
	return sums
}
