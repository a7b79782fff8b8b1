package paste

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Facts is what the texts show.
type Facts struct {
	Host      results.Host // only the page sizes, and the settings of THP
	Processes []results.Process
	// Totals is for a process of which the text has no mappings. Its fields are nil or empty where the text is silent.
	Totals inspected.Inspection
	// THPDisabled is what status says of that process.
	THPDisabled bool
	// IsPartial means that some of the mappings of Processes may be missing.
	IsPartial bool
	// HidesPages means that the text does not show the page size of much of the memory.
	HidesPages bool
	// HidesBasePage means that the base page size in Host is only a guess.
	HidesBasePage bool
	Memory        *inspected.HostMemory
	Limits        []string
	Unused        []inspected.UnusedLines
}

// Facts returns an error if the texts show nothing, or contradict themselves.
func (r *Reader) Facts() (Facts, error) {
	r.nameModes()
	memory, err := r.hostMemory()
	if err != nil {
		return Facts{}, err
	}
	facts := Facts{Memory: memory}
	if len(r.processes.solaris) > 0 {
		err = r.addSolaris(&facts)
	} else {
		err = r.addLinux(&facts)
	}
	if err != nil {
		return Facts{}, err
	}
	if len(facts.Processes) > 1 {
		r.limit(fmt.Sprintf("The text has %d lists of mappings, which were taken for as many processes.", len(facts.Processes)))
	}
	showsProcess := len(facts.Processes) > 0 || facts.Totals.Processes > 0
	if !showsProcess && memory == nil && len(r.host.settings) == 0 {
		return Facts{}, r.whyNothing()
	}
	facts.Limits = r.limits
	for _, unused := range r.unused {
		if unused.Count > 0 {
			slices.Sort(unused.First)
			facts.Unused = append(facts.Unused, unused)
		}
	}
	return facts, nil
}

func (r *Reader) whyNothing() error {
	switch {
	case len(r.processes.listings) > 0:
		return errors.New("its mappings have no Rss line; paste /proc/PID/smaps whole, not maps or a few lines of it")
	case r.host.sawBlindPmap:
		return errors.New("pmap shows no page sizes that way; run pmap -XX on Linux, or pmap -xs on illumos and Solaris")
	case len(r.host.unnamedModes) > 0:
		return errors.New("its lines of THP modes could be from enabled or from defrag; paste the command above each")
	}
	return errNoFormat()
}

func (p *processes) hasSmaps() bool { return len(p.listings)+len(p.rollups)+len(p.fragments) > 0 }

func (r *Reader) addSolaris(facts *Facts) error {
	if r.processes.hasSmaps() || facts.Memory != nil {
		return errors.New("it has output of both Linux and Solaris; give one host's at a time")
	}
	facts.Host = solarisHost(r.processes.solaris)
	facts.HidesBasePage = true
	var resident, untranslated results.Size
	for _, listing := range r.processes.solaris {
		facts.HidesBasePage = facts.HidesBasePage && listing.smallestPage == 0
		listing.Executable = executableIn(listing.Mappings)
		facts.Processes = append(facts.Processes, listing.Process)
		facts.IsPartial = facts.IsPartial || !listing.isWhole()
		untranslated += listing.untranslated
		for _, mapping := range listing.Mappings {
			resident += mapping.ResidentBytes
		}
	}
	facts.HidesPages = untranslated > resident/10
	if untranslated > 0 {
		r.limit(fmt.Sprintf("%s is resident but has no translation, so pmap shows no page size for it.", untranslated.Rounded()))
	}
	r.limit("pmap does not show advice, or what large pages would add.")
	return nil
}

func (r *Reader) addLinux(facts *Facts) error {
	for _, listing := range r.processes.listings {
		if err := listing.finish(r.limit); err != nil {
			return err
		}
	}
	facts.Host = r.linuxHost()
	for _, listing := range r.processes.listings {
		if len(listing.mappings) > 0 {
			r.addProcess(facts, listing)
		}
	}
	r.addTotals(facts)
	if len(facts.Processes) > 0 {
		r.limit(fmt.Sprintf("smaps does not show THP below %s, or what large pages would add; pagebench inspect PID does.",
			facts.Host.THPBytes))
	}
	return nil
}

// linuxHost takes the base page from the mappings. The largest THP is what one page table maps, except on POWER with
// 64K pages, where the default pool's size is the better guess.
func (r *Reader) linuxHost() results.Host {
	const largestBase = 64 * results.KiB
	host := results.Host{OS: "linux", BasePageBytes: 4 * results.KiB, Settings: r.host.settings}
	for _, listing := range r.processes.listings {
		for _, mapping := range listing.mappings {
			page := mapping.KernelPage
			if page >= 4*results.KiB && page <= largestBase && isPowerOfTwo(page) && !mapping.Has("ht") {
				host.BasePageBytes = page
			}
		}
	}
	host.THPBytes = vm.TableReach(host.BasePageBytes)
	pool := r.host.defaultPage()
	if host.BasePageBytes == largestBase && pool > largestBase && pool < host.THPBytes {
		host.THPBytes = pool
	}
	if r.host.thpBytes > host.BasePageBytes && isPowerOfTwo(r.host.thpBytes) {
		host.THPBytes = r.host.thpBytes
	}
	return host
}

func isPowerOfTwo(size results.Size) bool { return size&(size-1) == 0 }

func (r *Reader) addProcess(facts *Facts, listed *listing) {
	process := results.Process{PID: listed.pid}
	process.Mappings = procfs.DescribeAll(listed.mappings, facts.Host.BasePageBytes, facts.Host.THPBytes)
	listed.mappings = nil // A large text has no room for both.
	process.Executable = executableIn(process.Mappings)
	if process.Executable != "" {
		process.Name = path.Base(process.Executable)
	}
	hasStack := false
	hasText := false
	for i, mapping := range process.Mappings {
		hasStack = hasStack || mapping.Kind == results.StackMapping
		hasText = hasText || mapping.Kind == results.TextMapping
		if mapping.Shared && strings.HasPrefix(mapping.Name, "/dev/shm/") {
			process.Mappings[i].Tmpfs = &results.Tmpfs{MountPoint: "/dev/shm"}
		}
		if mapping.HugetlbPage > 0 && listed.lacksHugetlb {
			r.limit("It has hugetlb mappings, but does not say how much of them is resident; Linux does so from 4.4.")
		}
	}
	facts.IsPartial = facts.IsPartial || listed.isCut || !hasStack || !hasText
	if listed.lacksTHP {
		facts.HidesPages = true
		r.limit("The mappings have no AnonHugePages, so THP cannot be seen at all.")
	}
	if len(r.processes.listings) == 1 || listed.pid != 0 {
		r.processes.statusOf(listed.pid).addTo(&process)
	}
	facts.Processes = append(facts.Processes, process)
}

// executableIn takes the first code that is not a library's for the program's own. It is empty if there is none.
func executableIn(mappings []results.Mapping) string {
	for _, mapping := range mappings {
		if mapping.Kind == results.TextMapping && !strings.Contains(mapping.Name, ".so") {
			return mapping.Name
		}
	}
	return ""
}
