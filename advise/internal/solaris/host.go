package solaris

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise/internal/rules"
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Host starts commands, and so forks: never call it from a process that is being measured.
func (s System) Host() (results.Host, error) {
	host := results.Host{
		OS:             s.OS,
		Arch:           s.Arch,
		Root:           os.Geteuid() == 0,
		Virtualisation: "unknown",
		WalkCounts:     "unavailable: " + errNoCounters.Error(),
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
	if strings.Contains(host.CPU, "QEMU TCG") {
		host.Virtualisation = "QEMU"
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

// noLimit is below RLIM_INFINITY and the maximum of a resource control, and above any real limit.
const noLimit = 1 << 60

func limitOf(bytes uint64) *results.Size {
	if bytes >= noLimit {
		return nil
	}
	return (*results.Size)(&bytes)
}

func (s System) limits(basePage results.Size) (results.Limits, error) {
	var stack, data, space Rlimit
	for resource, limit := range map[int32]*Rlimit{rlimitStack: &stack, rlimitData: &data, rlimitAddressSpace: &space} {
		if err := s.Libc.Getrlimit(resource, limit); err != nil {
			return results.Limits{}, err
		}
	}
	limits := results.Limits{
		StackBytes:        limitOf(stack.Hard),
		DataBytes:         limitOf(data.Soft),
		AddressSpaceBytes: limitOf(space.Soft),
	}
	// Unlocking what is not locked changes nothing, and needs the same privilege as locking.
	scratch, err := s.Map(basePage, vm.Private|vm.Read, -1)
	if err != nil {
		return limits, err
	}
	if errors.Is(s.Unlock(scratch, 0), syscall.EPERM) {
		limits.LockedBytes = new(results.Size)
	} else {
		var controls string
		for _, name := range []string{"project.max-locked-memory", "zone.max-locked-memory"} {
			// If prctl fails, the limit stays unknown, and a lock that fails later says why.
			output, _ := s.Output("/usr/bin/prctl", "-P", "-n", name, strconv.Itoa(os.Getpid()))
			controls += output
		}
		limits.LockedBytes = limitOf(tightestControl(controls))
	}
	return limits, s.Unmap(scratch)
}

// tightestControl returns the least room under any control, from prctl's lines of name, privilege,
// value, flag and action. A control's usage comes first.
func tightestControl(output string) uint64 {
	tightest := uint64(noLimit)
	used := map[string]uint64{}
	for _, line := range strings.Split(output, "\n") {
		words := append(strings.Fields(line), "", "", "", "", "")
		value, err := strconv.ParseUint(words[2], 10, 64)
		switch {
		case err != nil || value >= noLimit:
		case words[1] == "usage":
			used[words[0]] = value
		case !strings.Contains(words[4], "deny"):
		case value <= used[words[0]]:
			tightest = 0
		case value-used[words[0]] < tightest:
			tightest = value - used[words[0]]
		}
	}
	return tightest
}
