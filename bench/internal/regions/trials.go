package regions

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// suits keeps code and data apart: itlb is the only workload on text, and runs on nothing else.
func suits(workload results.Workload, region results.Region) bool {
	return workloads.Has(workload, workloads.NeedsText) == (region == results.Text)
}

// hasOwnPartners reports whether the plan has a region for the workload, and a workload for the region.
// Then nothing that the user asked for is missing if the two do not meet.
func (p *Plan) hasOwnPartners(workload results.Workload, region results.Region) bool {
	var isRun, isUsed bool
	for _, other := range p.Options.Regions {
		isRun = isRun || suits(workload, other)
	}
	for _, other := range p.Workloads {
		isUsed = isUsed || suits(other, region)
	}
	return isRun && isUsed
}

// trialsOf lists the processes that measure an arm, and records what they must leave out.
func (p *Plan) trialsOf(arm results.Arm, wanted []results.Workload, all []results.Arm) []workloads.Spec {
	spec := workloads.Spec{
		Host:      p.Machine.Host,
		Arm:       arm,
		CPUs:      p.CPUs,
		FillCPUs:  p.fillCPUs(arm),
		Dir:       p.Options.Dir,
		Node:      p.Node,
		LockBytes: p.lockBytes(arm, all),

		Period:     p.Options.Period,
		StallLimit: p.Options.StallLimit,
	}
	var possible []results.Workload
	for _, workload := range wanted {
		if !suits(workload, arm.Region) && p.hasOwnPartners(workload, arm.Region) {
			continue
		}
		spec.Workloads = []results.Workload{workload}
		if obstacle := p.obstacleToWorkload(spec); obstacle != nil {
			p.Skip(arm, workload, obstacle)
			continue
		}
		possible = append(possible, workload)
		if workloads.Has(workload, workloads.LocksPart) && spec.LockBytes < arm.RegionBytes {
			p.Note(fmt.Sprintf("The locked-memory limit is %s, so the lock workloads use %s of the region.",
				*p.Machine.Host.Limits.LockedBytes, spec.LockBytes))
		}
	}
	var trials []workloads.Spec
	for _, group := range workloads.Groups(possible) {
		spec.Workloads = group
		trials = append(trials, spec)
		p.listChanges(spec)
	}
	return trials
}

func (p *Plan) listChanges(spec workloads.Spec) {
	obstacle := rules.ObstacleTo(demand(spec), p.Machine.Host, p.Machine.Filesystem)
	if obstacle == nil {
		return
	}
	for _, setting := range obstacle.Changes {
		change := planning.Change{Arm: spec.Arm, Setting: setting}
		listed := false
		for _, earlier := range p.Changes {
			listed = listed || earlier == change
		}
		if !listed {
			p.Changes = append(p.Changes, change)
		}
	}
}

// demand is the memory that a trial takes at its peak: after a fork, a pool holds two copies.
func demand(spec workloads.Spec) vm.Request {
	request := vm.Request(spec.Request())
	request.Pages = request.Pages.Requested()
	isCopied := workloads.Has(spec.Workloads[0], workloads.CopiesRegion)
	if isCopied && request.Region == results.Mmap && request.Pages.Mechanism() == results.Hugetlb {
		request.Bytes *= 2
	}
	return request
}

// lockBytes returns the largest part of the region that fits under the limit in whole pages of
// every arm of that size, so that all of them lock the same bytes and none splits a page.
func (p *Plan) lockBytes(arm results.Arm, all []results.Arm) results.Size {
	host := p.Machine.Host
	limit := host.Limits.LockedBytes
	if host.Limits.LockExempt || limit == nil || *limit >= arm.RegionBytes {
		return arm.RegionBytes
	}
	unit := host.BasePageBytes
	for _, other := range all {
		page := other.Pages.Size()
		if other.Pages == results.Default {
			page = host.THPBytes
		}
		if other.RegionBytes == arm.RegionBytes && page > unit && page <= *limit {
			unit = page
		}
	}
	return limit.RoundDown(unit)
}

func (p *Plan) obstacleToWorkload(spec workloads.Spec) *rules.Obstacle {
	workload := spec.Workloads[0]
	arm := spec.Arm
	host := p.Machine.Host
	has := func(trait workloads.Trait) bool { return workloads.Has(workload, trait) }
	switch {
	case !suits(workload, arm.Region):
		return planning.Unsupported("the workload itlb and the region text go only with each other; " +
			"name both, or only one of the lists")
	case has(workloads.NeedsFile) && arm.Region != results.File:
		return planning.Unsupported("only the file region has a file to write back; add it to --regions")
	case has(workloads.LocksOnFault) && !host.IsLinux():
		return planning.Unsupported("only Linux can lock on fault")
	case has(workloads.NeedsNewMapping) && arm.Region == results.Stack:
		return planning.Unsupported("growing the stack makes no new mapping")
	case has(workloads.LocksSelection) && arm.Pages.Requested() == results.DISM:
		return planning.Unsupported("the kernel locks DISM whatever the selection")
	case has(workloads.NeedsUntouched) && arm.Region == results.Stack && !host.IsLinux():
		return planning.Unsupported("the stack is filled as it grows, so none of it is ever untouched")
	case has(workloads.LocksPart) && (spec.LockBytes == 0 || spec.LockBytes < arm.Pages.Size()):
		return lockObstacle(host, arm)
	case !has(workloads.CopiesRegion):
		return nil
	case arm.Pages.Mechanism() == results.Hugetlb:
		return p.Obstacle(demand(spec))
	}
	left := p.room()
	need := 2 * p.footprint(arm.RegionBytes)
	if need > left.Bytes {
		cause := results.Cause{Code: results.MemoryShort, Name: left.Bound, Room: left.Bytes, Need: uint64(need)}
		return &rules.Obstacle{Cause: cause}
	}
	return nil
}

// lockObstacle explains why not even one page of the arm can be locked.
func lockObstacle(host results.Host, arm results.Arm) *rules.Obstacle {
	limit := *host.Limits.LockedBytes
	if !host.IsLinux() {
		cause := results.Cause{Code: results.MayNotLock, Limit: limit}
		if limit > 0 || hasFullLockControl(host) { // Then the privilege would not help.
			return &rules.Obstacle{Cause: cause}
		}
		return &rules.Obstacle{Cause: cause, Enable: "pfexec ppriv -s EIP+proc_lock_memory $$"}
	}
	page := arm.Pages.Size()
	if page == 0 {
		page = host.BasePageBytes
	}
	return &rules.Obstacle{
		Cause:  results.Cause{Code: results.LockTooLow, Limit: limit, Page: page, Need: uint64(arm.RegionBytes)},
		Enable: fmt.Sprintf("sudo prlimit --pid $$ --memlock=%d", uint64(arm.RegionBytes)),
	}
}

func hasFullLockControl(host results.Host) bool {
	for _, control := range host.Limits.Controls {
		isFull := control.LimitBytes != nil && control.UsedBytes >= *control.LimitBytes
		if isFull && strings.HasSuffix(control.Name, ".max-locked-memory") {
			return true
		}
	}
	return false
}
