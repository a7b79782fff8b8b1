// Package overview is what `pagebench host` shows: the page sizes, who has the pools' pages, and the next boot.
// Start at [Read] and [Overview.Document].
package overview

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/holders"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Overview is all that the command shows, as JSON has it.
type Overview struct {
	results.Host
	inspected.PoolUse
	NextBoot boot.NextBoot `json:"next_boot"`
}

// Read describes the running host.
func Read() (Overview, error) {
	host, err := sys.Host()
	if err != nil {
		return Overview{}, err
	}
	use := holders.OfHost(&host)
	return Overview{Host: host, PoolUse: use, NextBoot: readNextBoot(host)}, nil
}

// Document says what can be used now, who has the pools' pages, each size, and then what bears on them.
func (o Overview) Document() *doc.Document {
	var warnings doc.Notes
	for _, warning := range o.Warnings {
		warnings = append(warnings, doc.Note{Label: "Warning", Text: warning})
	}
	blocks := []doc.Block{o.answer(), warnings}
	blocks = append(blocks, holderBlocks(o.Host, o.PoolUse)...)
	blocks = append(blocks, pageSizes(o.Host), howToKeep(o.Host), o.factTable())
	var document doc.Document
	document.Add("", blocks...)
	return &document
}

func (o Overview) answer() doc.Lead {
	if len(o.PageSizes) == 1 {
		return doc.Lead(fmt.Sprintf("This host has no large pages. Its only page size is %s.", o.PageSizes[0].Pages))
	}
	var usable []string
	for _, size := range o.PageSizes {
		if size.Usable {
			usable = append(usable, string(size.Pages))
		}
	}
	return doc.Lead(fmt.Sprintf("You can use %d of this host's %d page sizes now: %s.%s",
		len(usable), len(o.PageSizes), strings.Join(usable, ", "), orphanAnswer(o.PoolUse)))
}

func pageSizes(host results.Host) (notes doc.Notes) {
	for _, size := range host.PageSizes {
		state := "usable"
		if !size.Usable {
			state = size.Reason
		}
		notes = append(notes, doc.Note{Label: string(size.Pages), Text: state, Command: size.Enable})
	}
	return notes
}

// howToKeep is empty unless the command for some size changes a setting of the host.
func howToKeep(host results.Host) doc.Notes {
	const lasting = "These settings affect the whole host until a reboot. To keep one, put this in a file in /etc/tmpfiles.d:"
	line := boot.TmpfilesLine(results.Setting{File: "FILE", Value: "VALUE"})
	for _, size := range host.PageSizes {
		if obstacle := rules.ObstacleToSize(host, size.Pages); obstacle != nil && len(obstacle.Changes) > 0 {
			return doc.Notes{{Label: "Note", Text: lasting, Command: line}}
		}
	}
	return nil
}

// facts is the rows of the closing table: a name, and what is known under it.
type facts [][]string

func (f *facts) add(name, format string, values ...interface{}) {
	*f = append(*f, []string{name, fmt.Sprintf(format, values...)})
}

func (o Overview) factTable() doc.Table {
	var rows facts
	rows.machine(o.Host)
	rows.nextBoot(o.Host, o.NextBoot)
	rows.nodes(o.Host)
	rows.limits(o.Limits)
	return doc.Table{Rows: rows}
}

func (f *facts) machine(host results.Host) {
	f.add("host", "%s: %s/%s %s", host.Name, host.OS, host.Arch, host.Kernel)
	f.processors(host)
	if host.Emulated {
		f.add("virtual", "emulated by %s, so timings mean nothing", host.Virtualisation)
	} else {
		f.add("virtual", "%s", host.Virtualisation)
	}
	f.add("memory", "%s, %s available", host.MemoryBytes.Rounded(), host.AvailableBytes.Rounded())
	f.add("walk counts", "%s", host.WalkCounts)
	if host.THPBytes != 0 {
		f.add("THP", "enabled=%s, shmem_enabled=%s, defrag=%s",
			host.Settings[thp.Private.TopKey()], host.Settings[thp.Shared.TopKey()], host.Settings[thp.DefragKey])
	}
	for _, pool := range host.Pools {
		f.add("pool "+pool.PageBytes.String(),
			"%d available: %d in all, %d free, %d of those reserved; %d surplus of %d allowed",
			pool.Available, pool.Total, pool.Free, pool.Reserved, pool.Surplus, pool.Overcommit)
	}
}

func (f *facts) processors(host results.Host) {
	if host.CPUs > 0 {
		f.add("processor", "%d x %s", host.CPUs, host.CPU)
	}
	for _, kind := range host.CoreKinds {
		f.add("", "%s: %s", kind.CPUs, kind.Name)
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
	f.add("a run uses", "%s", place)
}

func (f *facts) nodes(host results.Host) {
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
		f.add(fmt.Sprintf("node %d", node.ID), "%s", strings.Join(parts, "; "))
	}
}

func (f *facts) limits(limits results.Limits) {
	switch {
	case limits.LockedBytes == nil:
		f.add("locking", "no limit")
	case limits.LockExempt:
		f.add("locking", "the limit is %s, and this process is exempt", limits.LockedBytes.Rounded())
	default:
		f.add("locking", "limited to %s", limits.LockedBytes.Rounded())
	}
	if len(limits.Nodes) > 0 {
		f.add("nodes", "a cpuset or a memory policy keeps this process's memory to node %s", text.List(limits.Nodes))
	}
	for _, limit := range limits.Cgroups {
		source := limit.File
		if limit.CountsPools {
			source += ", which counts hugetlb pages too"
		}
		f.add("cgroup", "%s left of %s, by %s", limit.RoomBytes.Rounded(), limit.LimitBytes.Rounded(), source)
	}
}
