package procfs

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/results"
)

// Host reads what the files say of the machine. The base page size is in none of them.
func (fs FS) Host(basePage results.Size) (results.Host, error) {
	memory := fs.table("proc/meminfo")
	if memory["MemTotal"] == "" {
		return results.Host{}, fmt.Errorf("cannot read %s; is /proc mounted?", fs.path("proc/meminfo"))
	}
	thp := fs.THP(basePage)
	host := results.Host{
		Name:             fs.text("proc/sys/kernel/hostname"),
		OS:               "linux",
		Kernel:           fs.text("proc/sys/kernel/osrelease"),
		UptimeSeconds:    fs.decimal("proc/uptime"),
		Load:             fs.decimal("proc/loadavg"),
		BasePageBytes:    basePage,
		MemoryBytes:      kibibytes(memory["MemTotal"]),
		AvailableBytes:   kibibytes(memory["MemAvailable"]),
		Settings:         thp.Settings,
		THPBytes:         thp.PMDSize,
		THPDisabled:      thp.PMDSize != 0 && fs.table("proc/self/status")["THP_enabled"] == "0",
		DefaultPoolBytes: kibibytes(memory["Hugepagesize"]),
		Pools:            fs.Pools(),
		PoolGroup:        uint32(fs.number("proc/sys/vm/hugetlb_shm_group")),
	}
	if memory["MemAvailable"] == "" { // Before Linux 3.14.
		host.AvailableBytes = kibibytes(memory["MemFree"]) + kibibytes(memory["Inactive(file)"])
	}
	host.Nodes = fs.nodes(host)
	host.Limits = fs.Limits("self", host.Pools)
	fs.describeProcessor(&host)
	return host, nil
}

func (fs FS) decimal(name string) float64 {
	value, err := strconv.ParseFloat(firstWord(fs.text(name)), 64)
	if err != nil || !(value >= 0 && value < 1e18) {
		return 0
	}
	return value
}

func (fs FS) describeProcessor(host *results.Host) {
	cpu := fs.table("proc/cpuinfo")
	host.CPU = strings.Join(strings.Fields(cpu.first("model name", "cpu", "Processor", "uarch")), " ")
	if cpu["CPU implementer"] != "" && host.CPU == "" {
		host.CPU = "Arm implementer " + cpu["CPU implementer"] + " part " + cpu["CPU part"]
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
	host.CPUs = len(fs.numbered("sys/devices/system/cpu", "cpu", ""))
	host.CacheLineBytes = fs.cacheLine(cpu)
	host.Virtualisation, host.Emulated = fs.virtualisation(cpu)
}

// cacheLine returns the longest line of any cache, so that no two links of a chain share one.
func (fs FS) cacheLine(cpu table) results.Size {
	const dir = "sys/devices/system/cpu/cpu0/"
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

var hypervisorMarks = []struct{ mark, name string }{
	{"vmware", "VMware"}, {"virtualbox", "VirtualBox"}, {"hyperv", "Hyper-V"}, {"xen", "Xen"},
	{"kvm", "KVM"}, {"qemu", "QEMU"}, {"dummy-virt", "QEMU"}, {"google compute", "KVM"},
}

// virtualisation tells a hypervisor, which runs the guest on a real processor, from an emulator.
func (fs FS) virtualisation(cpu table) (name string, emulated bool) {
	const dmi = "sys/class/dmi/id/"
	clues := strings.ToLower(strings.Join([]string{
		fs.text(dmi + "sys_vendor"), fs.text(dmi + "product_name"), fs.text("sys/hypervisor/type"),
		fs.text("sys/devices/system/clocksource/clocksource0/available_clocksource"),
		fs.text("sys/firmware/devicetree/base/compatible"),
	}, " "))
	// QEMU's SPARC machines are always emulated, and are known by their firmware. Its Arm machine
	// looks the same under KVM, so an emulated one has to be told so on the kernel's command line.
	if strings.Contains(cpu["model name"], "QEMU TCG") || strings.HasPrefix(cpu["prom"], "OBP 3.10.24 1999/01/01") ||
		strings.Contains(" "+fs.text("proc/cmdline")+" ", " pagebench.emulated=1 ") {
		return "QEMU", true
	}
	for _, hypervisor := range hypervisorMarks {
		if strings.Contains(clues, hypervisor.mark) {
			return hypervisor.name, false
		}
	}
	switch {
	case strings.Contains(" "+cpu["flags"]+" ", " hypervisor "), cpu["type"] == "sun4v", cpu["platform"] == "pSeries":
		return "unnamed hypervisor", false
	case cpu["flags"] != "", cpu["type"] == "sun4u", cpu["platform"] == "PowerNV":
		return "none", false
	}
	return "unknown", false
}

// Stolen returns how long a hypervisor has kept the processor from running, since boot.
func (fs FS) Stolen(cpu int) time.Duration {
	const (
		column = 7
		tick   = 10 * time.Millisecond
	)
	stat := parseTable(fs.text("proc/stat"), " ")
	times := strings.Fields(stat["cpu"+strconv.Itoa(cpu)])
	if len(times) > column {
		return time.Duration(count(times[column])) * tick
	}
	return 0
}
