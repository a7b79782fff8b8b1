package procfs

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

const cpusDir = "sys/devices/system/cpu/"

func (fs FS) describeProcessor(host *results.Host) {
	cpuinfo := fs.text("proc/cpuinfo")
	cpu := parseTable(cpuinfo, ":")
	host.CPU = strings.Join(strings.Fields(cpu.first("model name", "cpu", "Processor", "uarch")), " ")
	processors := fs.processors(cpuinfo)
	if cpu["CPU implementer"] != "" && host.CPU == "" {
		host.CPU = "Arm implementer " + cpu["CPU implementer"] + " part " + strings.Join(armParts(processors), " and ")
	}
	if cpu["cpu family"] != "" {
		host.CPU += " (family " + cpu["cpu family"] + ", model " + cpu["model"] + ")"
	}
	for _, name := range strings.Split(cpu["MMU PGSZs"], ",") {
		if size, err := results.ParseSize(name); err == nil {
			host.MMUPageBytes = append(host.MMUPageBytes, size)
		}
	}
	host.ClaimedTLB = cpu["TLB size"]
	host.CPUs = len(fs.numbered(cpusDir, "cpu", ""))
	host.CoreKinds = coreKinds(processors)
	host.Siblings = siblings(processors)
	host.DefaultCPU = fs.defaultCPU(*host, processors)
	host.CacheLineBytes = fs.cacheLine(cpu)
	host.LastCacheBytes = fs.lastCache()
	host.Virtualisation, host.Emulated = fs.virtualisation(cpu)
}

// cacheLine returns the longest line of any cache, so that no two links of a chain share one.
func (fs FS) cacheLine(cpu table) results.Size {
	const dir = cpusDir + "cpu0/"
	sizes := []uint64{count(cpu["clflush size"]), fs.number(dir + "l1_dcache_line_size"), fs.number(dir + "l2_cache_line_size")}
	for _, index := range fs.numbered(dir+"cache", "index", "") {
		sizes = append(sizes, fs.number(fmt.Sprintf("%scache/index%d/coherency_line_size", dir, index)))
	}
	var longest uint64
	for _, size := range sizes {
		if size > longest && size <= 1024 && size&(size-1) == 0 {
			longest = size
		}
	}
	return results.Size(longest)
}

// lastCache returns the size of the largest cache, or 0 where the kernel lists none.
func (fs FS) lastCache() results.Size {
	const dir = cpusDir + "cpu0/"
	largest := results.Size(fs.number(dir + "l2_cache_size")) // Only SPARC has this file, in bytes.
	for _, index := range fs.numbered(dir+"cache", "index", "") {
		size, err := results.ParseSize(fs.text(fmt.Sprintf("%scache/index%d/size", dir, index)))
		if err == nil && size > largest {
			largest = size
		}
	}
	return largest
}

// defaultCPU chooses among the processors on which this process may run. It is nil if none is known.
func (fs FS) defaultCPU(host results.Host, processors []processor) *int {
	affinity := fs.table("proc/self/status")["Cpus_allowed_list"]
	var allowed []int
	for _, p := range processors {
		if affinity == "" || text.InList(affinity, p.id) {
			allowed = append(allowed, p.id)
		}
	}
	if len(allowed) == 0 {
		return nil
	}
	best := host.BestCPU(allowed)
	return &best
}

// CurrentCPU returns the processor on which the calling thread runs.
func (fs FS) CurrentCPU() int {
	const afterName = 36 // The processor is field 39 of the file, and the name is field 2.
	stat := fs.text("proc/thread-self/stat")
	fields := strings.Fields(stat[strings.LastIndex(stat, ")")+1:])
	if len(fields) <= afterName {
		return 0
	}
	return int(count(fields[afterName]))
}
