package bench

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

func needsFile(workload results.Workload) bool {
	return workload == results.Sync || workload == results.SyncAsync || workload == results.SyncInvalidate
}

// suits keeps code and data apart: itlb is the only workload on text, and runs on nothing else.
func suits(workload results.Workload, region results.Region) bool {
	return (workload == results.ITLB) == (region == results.Text)
}

// hasOwnPartners reports whether the plan has a region for the workload, and a workload for the region.
// Then nothing that the user asked for is missing if the two do not meet.
func (p *Plan) hasOwnPartners(workload results.Workload, region results.Region) bool {
	var isRun, isUsed bool
	for _, other := range p.options.Regions {
		isRun = isRun || suits(workload, other)
	}
	for _, other := range p.Workloads {
		isUsed = isUsed || suits(other, region)
	}
	return isRun && isUsed
}

// locksPart reports whether the workload can make do with a part of the region.
func locksPart(workload results.Workload) bool {
	switch workload {
	case results.Lock, results.Unlock, results.Relock, results.LockCold, results.LockOnFault,
		results.UnlockAll, results.LockAllFuture, results.JitterLocked, results.JitterOnFault, results.JitterFork:
		return true
	}
	return false
}

// trialsOf lists the processes that measure an arm, and records what they must leave out.
func (p *Plan) trialsOf(arm results.Arm, wanted []results.Workload, all []results.Arm) []workloads.Spec {
	spec := workloads.Spec{
		Host:      p.machine.Host,
		Arm:       arm,
		CPUs:      p.CPUs,
		FillCPUs:  p.fillCPUs(arm),
		Dir:       p.options.Dir,
		Node:      p.Node,
		LockBytes: p.lockBytes(arm, all),

		Period:     p.options.Period,
		StallLimit: p.options.StallLimit,
	}
	var possible []results.Workload
	for _, workload := range wanted {
		if !suits(workload, arm.Region) && p.hasOwnPartners(workload, arm.Region) {
			continue
		}
		spec.Workloads = []results.Workload{workload}
		if obstacle := p.obstacleToWorkload(spec); obstacle != nil {
			p.skip(arm, workload, obstacle)
			continue
		}
		possible = append(possible, workload)
		if locksPart(workload) && spec.LockBytes < arm.RegionBytes {
			p.addNote(partLocked{limit: *p.machine.Host.Limits.LockedBytes, part: spec.LockBytes})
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
	obstacle := rules.ObstacleTo(demand(spec), p.machine.Host, p.machine.Filesystem)
	if obstacle == nil {
		return
	}
	for _, setting := range obstacle.Changes {
		change := Change{spec.Arm, setting}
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
	if spec.Workloads[0] == results.Fork && request.Region == results.Mmap && request.Pages.Mechanism() == results.Hugetlb {
		request.Bytes *= 2
	}
	return request
}

// lockBytes returns the largest part of the region that fits under the limit in whole pages of
// every arm of that size, so that all of them lock the same bytes and none splits a page.
func (p *Plan) lockBytes(arm results.Arm, all []results.Arm) results.Size {
	host := p.machine.Host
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
	host := p.machine.Host
	needsUntouched := workload == results.LockCold || workload == results.Sparse || workload == results.JitterCold
	switch {
	case !suits(workload, arm.Region):
		return unsupported("the workload itlb and the region text go only with each other; name both, or only one of the lists")
	case needsFile(workload) && arm.Region != results.File:
		return unsupported("only the file region has a file to write back; add it to --regions")
	case (workload == results.LockOnFault || workload == results.JitterOnFault) && !host.IsLinux():
		return unsupported("only Linux can lock on fault")
	case workload == results.LockAllFuture && arm.Region == results.Stack:
		return unsupported("growing the stack makes no new mapping")
	case (workload == results.LockText || workload == results.LockData) && arm.Pages.Requested() == results.DISM:
		return unsupported("the kernel locks DISM whatever the selection")
	case needsUntouched && arm.Region == results.Stack && !host.IsLinux():
		return unsupported("the stack is filled as it grows, so none of it is ever untouched")
	case locksPart(workload) && (spec.LockBytes == 0 || spec.LockBytes < arm.Pages.Size()):
		return lockObstacle(host, arm)
	case workload != results.Fork:
		return nil
	case arm.Pages.Mechanism() == results.Hugetlb:
		return p.obstacle(demand(spec))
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
