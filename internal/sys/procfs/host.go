package procfs

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// Host reads what the files say of the machine. The base page size is in none of them.
func (fs FS) Host(basePage results.Size) (results.Host, error) {
	memory := fs.table("proc/meminfo")
	if memory["MemTotal"] == "" {
		return results.Host{}, fmt.Errorf("cannot read %s; is /proc mounted?", fs.path("proc/meminfo"))
	}
	ofTHP := fs.THP(basePage)
	host := results.Host{
		Name:             fs.text("proc/sys/kernel/hostname"),
		OS:               "linux",
		Kernel:           fs.text("proc/sys/kernel/osrelease"),
		UptimeSeconds:    fs.decimal("proc/uptime"),
		Load:             fs.decimal("proc/loadavg"),
		BasePageBytes:    basePage,
		MemoryBytes:      kibibytes(memory["MemTotal"]),
		AvailableBytes:   availableBytes(memory),
		Settings:         ofTHP.Settings,
		THPBytes:         ofTHP.THPBytes,
		THPDisabled:      ofTHP.THPBytes != 0 && fs.table("proc/self/status")["THP_enabled"] == "0",
		DefaultPoolBytes: kibibytes(memory["Hugepagesize"]),
		Pools:            fs.Pools(),
		PoolGroup:        uint32(fs.number(hugetlb.GroupFile)),
		BootWords:        boot.Parameters(fs.text("proc/cmdline")),
	}
	host.Nodes = fs.nodes(host)
	host.Limits = fs.Limits("self", host.Pools)
	fs.addNodeLimits(&host.Limits)
	fs.describeProcessor(&host)
	return host, nil
}

func availableBytes(memory table) results.Size {
	if memory["MemAvailable"] == "" { // Before Linux 3.14.
		return kibibytes(memory["MemFree"]) + kibibytes(memory["Inactive(file)"])
	}
	return kibibytes(memory["MemAvailable"])
}

// UpdateMemory reads again what is free on the host and its nodes, and in the cgroups of a process.
func (fs FS) UpdateMemory(host *results.Host, process string) {
	host.AvailableBytes = availableBytes(fs.table("proc/meminfo"))
	host.Limits.Cgroups = fs.cgroupLimits(fs.text("proc/"+process+"/cgroup"), host.Pools)
	if len(host.Nodes) > 1 {
		host.Nodes = fs.nodes(*host)
	}
}

func (fs FS) decimal(name string) float64 {
	value, err := strconv.ParseFloat(firstWord(fs.text(name)), 64)
	if err != nil || !(value >= 0 && value < 1e18) {
		return 0
	}
	return value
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
