package procfs

import (
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// Pasted is what a paste shows. Nothing in it comes from the host that reads it.
type Pasted struct {
	Host      results.Host // only the page sizes, and the THP modes if they were pasted
	Processes []results.Process
	// Totals is for a process of which the paste has no mappings. Its fields are nil or empty where the paste is silent.
	Totals results.Inspection
	// THPDisabled is what status says of that process.
	THPDisabled bool
	// BlindToTHP means that the mappings have no line for THP.
	BlindToTHP bool
	Memory     *results.HostMemory
	Limits     []string
}

// Facts returns an error if the paste shows nothing, or contradicts itself.
func (p *Paste) Facts() (Pasted, error) {
	var facts Pasted
	facts.Host = p.host()
	memory, err := p.hostMemory()
	if err != nil {
		return facts, err
	}
	facts.Memory = memory
	for _, listing := range p.listings {
		if err := p.addProcess(&facts, listing); err != nil {
			return facts, err
		}
	}
	facts.Totals = p.totals(facts)
	facts.THPDisabled = p.isTHPDisabled()
	switch {
	case len(facts.Processes) > 1:
		p.limit(fmt.Sprintf("The text has %d lists of mappings, which were taken for as many processes.", len(facts.Processes)))
	case len(facts.Processes) == 1:
		p.addStatus(&facts.Processes[0])
		p.compareWithTotals(facts)
	case facts.Totals.ResidentBytes != nil || memory != nil:
	case len(p.listings) > 0:
		return facts, errors.New("its mappings have no Rss line; paste /proc/PID/smaps whole, not maps or a few lines of it")
	default:
		return facts, errors.New("it has no smaps, smaps_rollup, meminfo or status; paste one of those files from /proc")
	}
	facts.Limits = p.limits
	return facts, nil
}

func (p *Paste) size(key string) *results.Size { return sizeIn(p.fields, key) }

func sizeIn(fields map[string]uint64, key string) *results.Size {
	return (*results.Size)(countIn(fields, key))
}

func countIn(fields map[string]uint64, key string) *uint64 {
	if value, found := fields[key]; found {
		return &value
	}
	return nil
}

// host takes the base page from the mappings. The largest THP is what one page table maps, except on POWER with
// 64K pages, where the default pool's size is the better guess.
func (p *Paste) host() results.Host {
	const largestBase = 64 * results.KiB
	host := results.Host{OS: "linux", BasePageBytes: 4 * results.KiB, Settings: p.settings}
	for _, listing := range p.listings {
		for _, mapping := range listing {
			isPowerOfTwo := mapping.KernelPage&(mapping.KernelPage-1) == 0
			if mapping.KernelPage >= 4*results.KiB && mapping.KernelPage <= largestBase && isPowerOfTwo && !mapping.Has("ht") {
				host.BasePageBytes = mapping.KernelPage
			}
		}
	}
	host.THPBytes = tableReach(host.BasePageBytes)
	pool := results.Size(p.fields["Hugepagesize"])
	if host.BasePageBytes == largestBase && pool > largestBase && pool < host.THPBytes {
		host.THPBytes = pool
	}
	return host
}

func (p *Paste) addProcess(facts *Pasted, listing []pastedMapping) error {
	last := len(listing) - 1
	if last > 0 && listing[last-1].seen&^listing[last].seen != 0 {
		p.limit("The text ends inside a mapping, which was left out. Any mappings after it are missing too.")
		listing = listing[:last]
	}
	var mappings []Mapping
	for _, mapping := range listing {
		if !mapping.shows("Rss") {
			continue
		}
		if mapping.Resident+mapping.Hugetlb > mapping.Size() || mapping.PMDMapped > mapping.Resident {
			return fmt.Errorf("the mapping at %x has more memory than fits in it; paste its lines unchanged", mapping.Start)
		}
		facts.BlindToTHP = facts.BlindToTHP || !mapping.shows("AnonHugePages")
		if mapping.KernelPage > facts.Host.BasePageBytes && !mapping.shows("Private_Hugetlb") {
			p.limit("It has hugetlb mappings, but does not say how much of them is resident; Linux does so from 4.4.")
		}
		mappings = append(mappings, mapping.Mapping)
	}
	if len(mappings) == 0 {
		return nil
	}
	if len(mappings) < len(listing) {
		p.limit("Mappings without an Rss line were left out.")
	}
	process := results.Process{Mappings: describeAll(mappings, facts.Host.BasePageBytes, facts.Host.THPBytes)}
	hasStack := false
	for i, mapping := range process.Mappings {
		hasStack = hasStack || mapping.Kind == results.StackMapping
		if mapping.Kind == results.TextMapping && process.Executable == "" && !strings.Contains(mapping.Name, ".so") {
			process.Executable = mapping.Name
			process.Name = path.Base(mapping.Name)
		}
		if mapping.Shared && strings.HasPrefix(mapping.Name, "/dev/shm/") {
			process.Mappings[i].Tmpfs = &results.Tmpfs{MountPoint: "/dev/shm"}
		}
	}
	if !hasStack {
		p.limit("It has no [stack], so it is only a part of the process's mappings.")
	}
	facts.Processes = append(facts.Processes, process)
	return nil
}

func (p *Paste) isTHPDisabled() bool {
	enabled, shown := p.fields["THP_enabled"]
	return shown && enabled == 0
}

func (p *Paste) addStatus(process *results.Process) {
	process.PID = int(p.fields["Pid"])
	process.PageTableBytes = results.Size(p.fields["VmPTE"])
	process.LockedBytes = results.Size(p.fields["VmLck"])
	process.THPDisabled = p.isTHPDisabled()
	if process.PID != 0 && p.name != "" {
		process.Name = p.name
	}
}

// totals prefers smaps_rollup, which shows THP, to status, which does not.
func (p *Paste) totals(facts Pasted) results.Inspection {
	totals := results.Inspection{PID: int(p.fields["Pid"]), PageTableBytes: p.size("VmPTE")}
	totals.Large = map[results.Pages]results.Size{}
	if totals.PID != 0 {
		totals.Name = p.name
	}
	var rollups []pastedMapping
	for _, rollup := range p.rollups {
		// Without its first line, a rollup cannot be told from one mapping, unless it lacks what only a mapping has.
		isMapping := rollup.shows("VmFlags") || rollup.shows("KernelPageSize") || len(p.listings) > 0
		if rollup.headless && isMapping {
			p.limit("Lines of smaps without the first line of their mapping were left out.")
		} else if rollup.shows("Rss") && rollup.PMDMapped <= rollup.Resident {
			rollups = append(rollups, rollup)
		}
	}
	if len(rollups) > 1 {
		p.limit("The text has more than one smaps_rollup. The last one is shown.")
	}
	var resident, hugetlb, thp results.Size
	switch {
	case len(rollups) > 0:
		rollup := rollups[len(rollups)-1]
		resident, hugetlb, thp = rollup.Resident, rollup.Hugetlb, rollup.PMDMapped
		totals.LockedBytes = rollup.lockedBytes()
		if rollup.shows("AnonHugePages") && rollup.shows("Private_Hugetlb") {
			totals.LargeBytes = new(results.Size)
			*totals.LargeBytes = thp + hugetlb
		}
	case p.size("VmRSS") != nil:
		resident, hugetlb = *p.size("VmRSS"), results.Size(p.fields["HugetlbPages"])
	default:
		return totals
	}
	if counted := p.size("VmLck"); counted != nil && *counted > 0 {
		totals.Locking = &results.Locking{PID: totals.PID, CountedBytes: counted, Hazards: []results.Hazard{}}
	}
	resident += hugetlb
	totals.ResidentBytes = &resident
	if thp > 0 {
		totals.Large[results.THP.Pages(facts.Host.THPBytes)] = thp
	}
	if hugetlb > 0 {
		totals.Large[results.Pages(results.Hugetlb)] = hugetlb // Neither file gives the size of these pages.
	}
	return totals
}

// lockedBytes is for a rollup. Its line Locked divides shared pages among processes as Pss does, so it
// tells only if all or nothing is locked, or if next to nothing is shared.
func (m pastedMapping) lockedBytes() *results.Size {
	switch {
	case !m.shows("Locked") || !m.shows("Pss"):
		return nil
	case m.Locked == 0 || m.Resident-m.Resident/100 <= m.Proportional:
		return &m.Locked
	case m.Locked >= m.Proportional-m.Proportional/100:
		return &m.Resident
	}
	return nil
}

func (p *Paste) compareWithTotals(facts Pasted) {
	var listed results.Size
	for _, mapping := range facts.Processes[0].Mappings {
		listed += mapping.ResidentBytes
	}
	if whole := facts.Totals.ResidentBytes; whole != nil && listed < *whole/10*9 {
		p.limit(fmt.Sprintf("The mappings hold %s of the process's %s.", listed.Rounded(), whole.Rounded()))
	}
}

// hostMemory returns nil if the paste has no meminfo.
func (p *Paste) hostMemory() (*results.HostMemory, error) {
	fields := p.fields
	switch {
	case p.hasMeminfo():
	case len(p.nodeFields) > 0:
		fields = p.nodeFields
		p.limit("It is the meminfo of single nodes, which are added up here. Only /proc/meminfo shows reservations.")
	case p.size("AnonHugePages") != nil && len(p.rollups)+len(p.listings) == 0:
		p.limit("A lone AnonHugePages line was taken to be from meminfo, and so for the whole host.")
	default:
		return nil, nil
	}
	memory := &results.HostMemory{
		MemoryBytes:       sizeIn(fields, "MemTotal"),
		PageTableBytes:    sizeIn(fields, "PageTables"),
		AnonymousBytes:    sizeIn(fields, "AnonPages"),
		AnonymousTHPBytes: sizeIn(fields, "AnonHugePages"),
		SharedBytes:       sizeIn(fields, "Shmem"),
		SharedTHPBytes:    sizeIn(fields, "ShmemHugePages"),
		FileTHPBytes:      sizeIn(fields, "FileHugePages"),
	}
	total, hasPool := fields["HugePages_Total"]
	if !hasPool {
		return memory, nil
	}
	pool := &results.PastedPool{
		PageBytes: p.size("Hugepagesize"),
		Total:     total,
		Reserved:  countIn(fields, "HugePages_Rsvd"),
		Surplus:   countIn(fields, "HugePages_Surp"),
	}
	memory.Pool = pool
	free, showsFree := fields["HugePages_Free"]
	if free > total || showsFree && fields["HugePages_Rsvd"] > free {
		return nil, errors.New("its pool has more free pages than pages, or more reserved than free; paste one reading unchanged")
	}
	if showsFree {
		used := total - free
		pool.Used = &used
	}
	if showsFree && pool.Reserved != nil {
		available := free - *pool.Reserved
		pool.Available = &available
	}
	if all := p.size("Hugetlb"); all != nil && pool.PageBytes != nil {
		others := minusOrZero(*all, results.Size(total)**pool.PageBytes)
		memory.OtherPoolBytes = &others
	}
	return memory, nil
}
