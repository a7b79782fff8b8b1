package procfs

import (
	"errors"
	"os"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// pmusDir has a folder for each performance monitoring unit (PMU). Each kind of core has its own.
const pmusDir = "sys/bus/event_source/devices/"

// Event is a type and a config of perf_event_open.
type Event struct {
	Type   uint32
	Config uint64
}

// dataTLBLoadMiss means a page walk on both Intel and AMD: a miss that the second level catches is not counted.
var dataTLBLoadMiss = Event{Type: 3, Config: 0x10003}

// WalkEvent returns the event that counts page walks on a processor. The architecture is as GOARCH spells it.
func (fs FS) WalkEvent(arch string, cpu int) (Event, error) {
	pmu := fs.pmuOf(cpu)
	pmuType := fs.number(pmu + "type")
	event := dataTLBLoadMiss
	switch {
	case arch == "arm64":
		// The generic event is L1D_TLB_REFILL here, which also counts the misses that the second level catches.
		code, err := strconv.ParseUint(strings.TrimPrefix(fs.text(pmu+"events/dtlb_walk"), "event="), 0, 64)
		if pmu == "" || err != nil {
			return Event{}, errors.New("the kernel offers no DTLB_WALK event for this processor")
		}
		event = Event{Type: uint32(pmuType), Config: code}
	case strings.HasPrefix(pmu, pmusDir+"cpu_"):
		// On a hybrid Intel processor, a generic event is for the performance cores unless it names a PMU.
		event.Config |= pmuType << 32
	}
	return event, nil
}

// pmuOf returns the folder of the PMU that lists the processor as its own, or "".
func (fs FS) pmuOf(cpu int) string {
	pmus, _ := os.ReadDir(fs.path(pmusDir))
	for _, pmu := range pmus {
		dir := pmusDir + pmu.Name() + "/"
		if text.InList(fs.text(dir+"cpus"), cpu) {
			return dir
		}
	}
	return ""
}

// Shortage returns the host's counts since boot, or nil if the kernel has no THP.
func (fs FS) Shortage() *results.Shortage {
	counts := parseTable(fs.text("proc/vmstat"), " ")
	if counts["thp_fault_fallback"] == "" {
		return nil
	}
	// A fault that a cgroup's limit refused counts as a fallback too, but says nothing of free memory.
	fallbacks := count(counts["thp_fault_fallback"]) + count(counts["thp_file_fallback"])
	overLimit := count(counts["thp_fault_fallback_charge"]) + count(counts["thp_file_fallback_charge"])
	// Those are of the largest size. Each smaller one has its own.
	largest := results.Size(fs.number(thp.Dir + "hpage_pmd_size"))
	for _, size := range fs.pageSizes(thp.Dir) {
		if size < largest {
			stats := thp.Dir + sizeFolder(size) + "/stats/"
			fallbacks += fs.number(stats+"anon_fault_fallback") + fs.number(stats+"shmem_fallback")
			overLimit += fs.number(stats+"anon_fault_fallback_charge") + fs.number(stats+"shmem_fallback_charge")
		}
	}
	return &results.Shortage{
		CompactionStalls: count(counts["compact_stall"]),
		THPFallbacks:     arith.SaturatingSub(fallbacks, overLimit),
	}
}

// OOMKills counts those of the whole host and of every cgroup since boot. It is nil before Linux 4.13.
func (fs FS) OOMKills() *uint64 {
	kills, err := strconv.ParseUint(parseTable(fs.text("proc/vmstat"), " ")["oom_kill"], 10, 64)
	if err != nil {
		return nil
	}
	return &kills
}

// PageMoves returns the host's counts since boot. One that the kernel lacks is 0, as it then never does that.
func (fs FS) PageMoves() *results.PageMoves {
	counts := parseTable(fs.text("proc/vmstat"), " ")
	if counts["pgfault"] == "" {
		return nil
	}
	return &results.PageMoves{
		Compacted: count(counts["compact_isolated"]),
		Migrated:  count(counts["pgmigrate_success"]),
		Sampled:   count(counts["numa_pte_updates"]),
		Collapsed: count(counts["thp_collapse_alloc"]),
	}
}
