package rules

import (
	"fmt"
	"strconv"

	"github.com/pagebench/pagebench/advise/internal/procfs"
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

func checkLinux(host results.Host, request vm.Request, filesystem results.Filesystem) *Obstacle {
	pages := request.Pages
	switch {
	case pages != results.Default && pages.Size() == 0:
		return unsupported("%s exists on illumos and Solaris only", pages)
	case pages != results.Default && !has(host, pages):
		return absent(host, pages)
	case pages.Mechanism() == results.Hugetlb && !mappable(host, pages.Size()):
		return unsupported("the kernel lists this size, but the processor's MMU cannot serve it; it has %v", host.MMUPageBytes)
	case request.Region == results.File && filesystem.PageBytes != 0:
		if own := results.Hugetlb.Pages(filesystem.PageBytes); pages != own && pages != results.Default {
			return unsupported("the folder is on hugetlbfs, which has only %s pages", own)
		}
		return checkPool(host, filesystem.PageBytes, request)
	case pages.Mechanism() == results.THP:
		return checkTHP(host, request, filesystem)
	case pages.Mechanism() != results.Hugetlb:
		return nil
	case request.Region == results.Heap || request.Region == results.Stack:
		return unsupported("the real heap and stack cannot be hugetlb, which Linux gives only to a new mapping")
	case request.Region == results.File:
		obstacle := unsupported("a file has hugetlb pages only on hugetlbfs; mount one and give it as --dir")
		mount := fmt.Sprintf("sudo mount -t hugetlbfs -o pagesize=%s,mode=1777 none /mnt/huge", pages.Size())
		obstacle.Enable = "sudo mkdir -p /mnt/huge && " + mount
		return obstacle
	}
	return checkPool(host, pages.Size(), request)
}

// mappable allows for SPARC's usual large page, which the kernel builds from two of half the size.
func mappable(host results.Host, size results.Size) bool {
	const sparcLargePage = 8 * results.MiB
	sizes := procfs.Sizes(host.MMUPageBytes)
	return len(sizes) == 0 || sizes.Has(size) || size == sparcLargePage && sizes.Has(size/2)
}

func checkTHP(host results.Host, request vm.Request, filesystem results.Filesystem) *Obstacle {
	thp := procfs.THP{Settings: host.Settings, PMDSize: host.THPBytes}
	size := request.Pages.Size()
	switch {
	case host.THPDisabled:
		return unsupported("this process inherited PR_SET_THP_DISABLE, so the kernel accepts advice but delivers %s pages; "+
			"start pagebench from a parent without that flag", host.BasePageBytes)
	case request.Region != results.File:
	case size != thp.PMDSize:
		return unsupported("Linux has no way to choose a THP size below %s for a file", thp.PMDSize)
	case filesystem.Huge == "never":
		return unsupported("the folder is on a tmpfs mounted with huge=never; remount it with huge=advise")
	default:
		return nil // Only a trial shows whether the filesystem has large folios.
	}
	kind := procfs.Anonymous
	memory := "THP"
	if request.Region == results.Shm {
		kind = procfs.Shmem
		memory = "THP for shared memory"
	}
	if !thp.Sizes(kind).Has(size) {
		return unsupported("this kernel has no %s of that size", memory)
	}
	if thp.Enabled(kind, true).Has(size) {
		return nil
	}
	setting := host.THPSetting(size, kind == procfs.Shmem)
	var keys []string
	if setting.Mode == "deny" && setting.Key != setting.OwnKey {
		keys = append(keys, setting.Key) // That value overrides every size, so it must be lifted first.
	}
	var changes []results.Setting
	for _, key := range append(keys, setting.OwnKey) {
		changes = append(changes, results.Setting{File: procfs.SettingsDir + key, Value: kind.AdvisedMode()})
	}
	return fixedByWriting(results.Cause{Code: results.THPOff, Name: setting.Key, State: setting.Mode}, changes...)
}

func poolOf(pools []results.Pool, size results.Size) results.Pool {
	for _, pool := range pools {
		if pool.PageBytes == size {
			return pool
		}
	}
	return results.Pool{}
}

func checkPool(host results.Host, size results.Size, request vm.Request) *Obstacle {
	bytes := request.Bytes.RoundUp(size)
	for _, limit := range host.Limits.Cgroups {
		if limit.PageBytes == size && limit.RoomBytes < bytes {
			cause := results.Cause{
				Code:  results.CgroupTooLow,
				Limit: limit.LimitBytes,
				Room:  limit.RoomBytes,
				Need:  uint64(bytes),
			}
			enough := limit.LimitBytes - limit.RoomBytes + bytes
			return &Obstacle{Cause: cause, Enable: fmt.Sprintf("echo %d | sudo tee %s", uint64(enough), text.Quote(limit.File))}
		}
	}
	pool := poolOf(host.Pools, size)
	name := "the hugetlb pool"
	free := host.AvailableBytes
	available := pool.Available
	if pool.Overcommit > pool.Surplus {
		available += pool.Overcommit - pool.Surplus
	}
	for _, node := range host.Nodes {
		if request.Node != nil && node.ID == *request.Node {
			pool = poolOf(node.Pools, size)
			name = fmt.Sprintf("the hugetlb pool of node %d", node.ID)
			available = pool.Available
			if node.MemoryBytes < free {
				free = node.MemoryBytes
			}
		}
	}
	needed := uint64(bytes / size)
	if available >= needed {
		return nil
	}
	cause := results.Cause{Code: results.PoolShort, Name: name, Have: available, Need: needed}
	growth := results.Size(needed-pool.Available) * size
	// A pool cannot be swapped or reclaimed, so leave the host a quarter of what it has free.
	if growth > free-free/4 {
		cause.Growth = growth
		cause.Room = free
		return &Obstacle{Cause: cause}
	}
	total := strconv.FormatUint(pool.Total+needed-pool.Available, 10)
	return fixedByWriting(cause, results.Setting{File: procfs.PoolFile(size, request.Node), Value: total})
}

func linuxWarnings(host results.Host) []string {
	var warnings []string
	for _, pool := range host.Pools {
		if pool.Total > 0 && pool.Available == pool.Total {
			warnings = append(warnings, fmt.Sprintf("Nothing uses the pool of %s pages, and its %s can serve nothing else. "+
				"If it is not about to be used: echo 0 | sudo tee %s",
				pool.PageBytes, (pool.PageBytes*results.Size(pool.Total)).Rounded(), procfs.PoolFile(pool.PageBytes, nil)))
		}
	}
	for _, node := range host.Nodes {
		if whole := node.FreeInLargeBlocksBytes; whole != nil && *whole < node.FreeBytes/10 {
			warnings = append(warnings, fmt.Sprintf("Node %d is fragmented: only %s of its %s free is in blocks of %s, so large "+
				"pages may be slow to come or not come. To compact it: echo 1 | sudo tee /proc/sys/vm/compact_memory",
				node.ID, whole.Rounded(), node.FreeBytes.Rounded(), host.THPBytes))
		}
	}
	if host.THPDisabled {
		warnings = append(warnings, "This process inherited PR_SET_THP_DISABLE: "+
			"it gets no transparent huge pages, whatever the settings say.")
	}
	return warnings
}

// LinuxPageSizes lists the base size, then each THP size, then each hugetlb size.
func LinuxPageSizes(basePage results.Size, thp procfs.THP, pools []results.Pool) []results.Pages {
	names := []results.Pages{results.Plain.Pages(basePage)}
	for _, size := range thp.Sizes(procfs.Anonymous) {
		names = append(names, results.THP.Pages(size))
	}
	for _, pool := range pools {
		names = append(names, results.Hugetlb.Pages(pool.PageBytes))
	}
	return names
}
