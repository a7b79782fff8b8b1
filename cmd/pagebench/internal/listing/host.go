package listing

import (
	"fmt"
	"io"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// HostFacts is all that the command host shows.
type HostFacts struct {
	results.Host
	inspected.PoolUse
	NextBoot boot.NextBoot `json:"next_boot"`
}

// Host writes what can be used now, who has the pools' pages, each size, and then what bears on them.
func Host(w io.Writer, facts HostFacts) error {
	var p page
	host := facts.Host
	var usable []string
	for _, size := range host.PageSizes {
		if size.Usable {
			usable = append(usable, string(size.Pages))
		}
	}
	if len(host.PageSizes) == 1 {
		p.wrapped("", fmt.Sprintf("This host has no large pages. Its only page size is %s.", host.PageSizes[0].Pages))
	} else {
		p.wrapped("", fmt.Sprintf("You can use %d of this host's %d page sizes now: %s.%s",
			len(usable), len(host.PageSizes), strings.Join(usable, ", "), orphanAnswer(facts.PoolUse)))
	}
	for _, warning := range host.Warnings {
		p.wrapped("Warning: ", warning)
	}
	p.holders(host, facts.PoolUse)
	p.line("")
	hasSetting := false
	for _, size := range host.PageSizes {
		hasSetting = hasSetting || boot.UntilFor(host, size.Enable) != ""
		state := "usable"
		if !size.Usable {
			state = size.Reason
		}
		p.wrapped(fmt.Sprintf("%-14s", size.Pages), state)
		if size.Enable != "" {
			p.line("    %s", size.Enable)
		}
	}
	if hasSetting {
		p.wrapped("", "These settings affect the whole host until a reboot. To keep one, put this in a file in /etc/tmpfiles.d:")
		p.line("    %s", boot.TmpfilesLine(results.Setting{File: "FILE", Value: "VALUE"}))
	}
	p.line("")
	p.machine(host)
	p.nextBoot(host, facts.NextBoot)
	p.nodes(host)
	p.limits(host.Limits)
	return p.flush(w)
}

func (p *page) fact(name, format string, values ...interface{}) {
	p.wrapped(fmt.Sprintf("%-14s", name), fmt.Sprintf(format, values...))
}

func (p *page) machine(host results.Host) {
	p.fact("host", "%s: %s/%s %s", host.Name, host.OS, host.Arch, host.Kernel)
	p.processors(host)
	if host.Emulated {
		p.fact("virtual", "emulated by %s, so timings mean nothing", host.Virtualisation)
	} else {
		p.fact("virtual", "%s", host.Virtualisation)
	}
	p.fact("memory", "%s, %s available", host.MemoryBytes.Rounded(), host.AvailableBytes.Rounded())
	p.fact("walk counts", "%s", host.WalkCounts)
	if host.THPBytes != 0 {
		p.fact("THP", "enabled=%s, shmem_enabled=%s, defrag=%s",
			host.Settings[thp.Private.TopKey()], host.Settings[thp.Shared.TopKey()], host.Settings[thp.DefragKey])
	}
	for _, pool := range host.Pools {
		p.fact("pool "+pool.PageBytes.String(),
			"%d available: %d in all, %d free, %d of those reserved; %d surplus of %d allowed",
			pool.Available, pool.Total, pool.Free, pool.Reserved, pool.Surplus, pool.Overcommit)
	}
}

func (p *page) processors(host results.Host) {
	if host.CPUs > 0 {
		p.fact("processor", "%d x %s", host.CPUs, host.CPU)
	}
	for _, kind := range host.CoreKinds {
		p.fact("", "%s: %s", kind.CPUs, kind.Name)
	}
	if host.DefaultCPU == nil {
		return
	}
	place := fmt.Sprint("processor ", *host.DefaultCPU)
	if kind := host.CoreKindOf(*host.DefaultCPU); kind.Name != "" {
		place += ", on the " + kind.Name
	}
	if node := host.NodeFor(*host.DefaultCPU); node != nil {
		place += fmt.Sprint(", and the memory of node ", *node)
	}
	p.fact("a run uses", "%s", place)
}

func (p *page) nodes(host results.Host) {
	for _, node := range host.Nodes {
		parts := []string{fmt.Sprintf("%s, %s free", node.MemoryBytes.Rounded(), node.FreeBytes.Rounded())}
		if node.FreeInLargeBlocksBytes != nil && host.THPBytes > 0 {
			ready := uint64(*node.FreeInLargeBlocksBytes / host.THPBytes)
			parts = append(parts, fmt.Sprintf("%d x %s can be had without compaction", ready, host.THPBytes))
		}
		if node.CPUs != "" {
			parts = append(parts, "processors "+node.CPUs)
		}
		for _, pool := range node.Pools {
			if pool.Total > 0 {
				parts = append(parts, fmt.Sprintf("pool %s: %d of %d available", pool.PageBytes, pool.Available, pool.Total))
			}
		}
		p.fact(fmt.Sprintf("node %d", node.ID), "%s", strings.Join(parts, "; "))
	}
}

func (p *page) limits(limits results.Limits) {
	switch {
	case limits.LockedBytes == nil:
		p.fact("locking", "no limit")
	case limits.LockExempt:
		p.fact("locking", "the limit is %s, and this process is exempt", limits.LockedBytes.Rounded())
	default:
		p.fact("locking", "limited to %s", limits.LockedBytes.Rounded())
	}
	if len(limits.Nodes) > 0 {
		p.fact("nodes", "a cpuset or a memory policy keeps this process's memory to node %s", text.List(limits.Nodes))
	}
	for _, limit := range limits.Cgroups {
		source := limit.File
		if limit.CountsPools {
			source += ", which counts hugetlb pages too"
		}
		p.fact("cgroup", "%s left of %s, by %s", limit.RoomBytes.Rounded(), limit.LimitBytes.Rounded(), source)
	}
}
