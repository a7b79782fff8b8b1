package solaris

import (
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/internal/sys/cpuid"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/results"
)

// standInBrand is the processor that scripts/standin reports.
const standInBrand = "pagebench stand-in"

// UpdateMemory keeps the earlier figure if the call fails.
func (s System) UpdateMemory(host *results.Host, _ int) {
	if free, err := s.Libc.Sysconf(scFreePages); err == nil {
		host.AvailableBytes = results.Size(free) * host.BasePageBytes
	}
}

// Host starts commands, and so forks: never call it from a process that is being measured.
func (s System) Host() (results.Host, error) {
	host := results.Host{
		OS:             s.OS,
		Arch:           s.Arch,
		Root:           os.Geteuid() == 0,
		Virtualisation: "unknown",
		WalkCounts:     "unavailable: only Linux's counters are read; here, see cpustat or trapstat -T",
	}
	sizes, err := s.PageSizes()
	if err != nil {
		return host, err
	}
	var basePage, cpus, physical, free int64
	wanted := map[int32]*int64{scPageSize: &basePage, scProcessorsOnline: &cpus, scPhysicalPages: &physical, scFreePages: &free}
	for name, value := range wanted {
		*value, err = s.Libc.Sysconf(name)
		if err != nil {
			return host, err
		}
	}
	host.BasePageBytes = results.Size(basePage)
	host.CPUs = int(cpus)
	host.MemoryBytes = results.Size(physical * basePage)
	host.AvailableBytes = results.Size(free * basePage)
	s.describe(&host)
	host.Limits, err = s.limits(host.BasePageBytes)
	if err != nil {
		return host, err
	}
	rules.DescribeSizes(&host, sizes)
	return host, nil
}

// describe adds what commands say. A fact that none gives stays unknown.
func (s System) describe(host *results.Host) {
	uname, _ := s.Output("/usr/bin/uname", "-nrvm")
	if words := strings.Fields(uname); len(words) >= 4 {
		host.Name = words[0]
		host.Kernel = strings.Join(words[1:len(words)-1], " ")
		if words[len(words)-1] == "sun4v" {
			host.Virtualisation = "unnamed hypervisor"
		}
	}
	output, _ := s.Output("/usr/bin/kstat", "-p",
		"cpu_info:::brand", "unix:0:system_misc:boot_time", "unix:0:system_misc:avenrun_1min",
		"zfs:0:arcstats:size", "zfs:0:arcstats:c_min")
	stats := parseKstat(output)
	number := func(name string) uint64 {
		value, _ := strconv.ParseUint(stats[name], 10, 64)
		return value
	}
	const loadScale = 256 // FSCALE
	host.CPU = strings.Join(strings.Fields(stats["brand"]), " ")
	host.Load = float64(number("avenrun_1min")) / loadScale
	if boot := number("boot_time"); boot > 0 {
		host.UptimeSeconds = float64(time.Now().Unix() - int64(boot))
	}
	// The ZFS cache is not free memory, but it gives way down to its minimum.
	cache := results.Size(number("size"))
	least := results.Size(number("c_min"))
	if cache > least && host.AvailableBytes+cache-least < host.MemoryBytes {
		host.AvailableBytes += cache - least
	}
	switch {
	case strings.Contains(host.CPU, "QEMU TCG"), cpuid.IsEmulated():
		host.Virtualisation = "QEMU"
		host.Emulated = true
	case host.CPU == standInBrand:
		host.Virtualisation = "a stand-in for the system"
		host.Emulated = true
	}
}

// parseKstat reads lines of "module:instance:name:statistic", a tab and a value, by statistic.
func parseKstat(output string) map[string]string {
	stats := map[string]string{}
	for _, line := range strings.Split(output, "\n") {
		if key, value, found := strings.Cut(line, "\t"); found {
			stats[key[strings.LastIndexByte(key, ':')+1:]] = strings.TrimSpace(value)
		}
	}
	return stats
}
