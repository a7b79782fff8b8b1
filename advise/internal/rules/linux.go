package rules

import (
	"fmt"

	"github.com/pagebench/pagebench/advise/internal/procfs"
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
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
	var changes []results.Setting
	for _, key := range keysToEnable(setting, kind, size == thp.PMDSize) {
		changes = append(changes, results.Setting{File: procfs.SettingsDir + key, Value: kind.AdvisedMode()})
	}
	return fixedByWriting(results.Cause{Code: results.THPOff, Name: setting.Key, State: setting.Mode}, changes...)
}

// keysToEnable lists the settings that must allow THP on advice, for a size that is off.
// Allocators use the largest size and read only the top-level setting, so for that size it must not be "never".
func keysToEnable(setting results.THPSetting, kind procfs.Switch, isLargest bool) []string {
	top := setting.TopKey
	own := setting.OwnKey
	switch {
	case own == top:
		return []string{top}
	case setting.Mode == "deny": // That value overrides every size, and hides what the size's own is.
		return []string{top, own}
	case !isLargest:
		return []string{own}
	case setting.Key == top:
		return []string{top}
	case kind == procfs.Anonymous && setting.TopMode == "never":
		return []string{top, own}
	}
	return []string{own}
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
