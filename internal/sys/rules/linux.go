package rules

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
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
	sizes := thp.Sizes(host.MMUPageBytes)
	return len(sizes) == 0 || sizes.Has(size) || size == sparcLargePage && sizes.Has(size/2)
}

func checkTHP(host results.Host, request vm.Request, filesystem results.Filesystem) *Obstacle {
	size := request.Pages.Size()
	switch {
	case host.THPDisabled:
		return unsupported("this process inherited PR_SET_THP_DISABLE, so the kernel accepts advice but delivers %s pages; "+
			"start pagebench from a parent without that flag", host.BasePageBytes)
	case request.Region != results.File:
	case size != host.THPBytes:
		return unsupported("Linux has no way to choose a THP size below %s for a file", host.THPBytes)
	case thp.Mode(filesystem.Huge).IsOff():
		return unsupported("the folder is on a tmpfs mounted with huge=never; remount it with huge=advise")
	default:
		return nil // Only a trial shows whether the filesystem has large folios.
	}
	kind := thp.Private
	memory := "THP"
	if request.Region == results.Shm {
		kind = thp.Shared
		memory = "THP for shared memory"
	}
	if !thp.SizesOf(host, kind).Has(size) {
		return unsupported("this kernel has no %s of that size", memory)
	}
	if thp.Enabled(host, kind, true).Has(size) {
		return nil
	}
	setting := thp.SwitchOf(host, size, kind)
	cause := results.Cause{Code: results.THPOff, Name: setting.Key, State: string(setting.Mode)}
	return fixedByWriting(cause, setting.WritesToEnable(size == host.THPBytes)...)
}

// LinuxPageSizes lists the base size, then each THP size, then each hugetlb size.
func LinuxPageSizes(host results.Host) []results.Pages {
	names := []results.Pages{results.Plain.Pages(host.BasePageBytes)}
	for _, size := range thp.SizesOf(host, thp.Private) {
		names = append(names, results.THP.Pages(size))
	}
	for _, pool := range host.Pools {
		names = append(names, results.Hugetlb.Pages(pool.PageBytes))
	}
	return names
}
