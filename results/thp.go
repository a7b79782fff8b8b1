package results

import "fmt"

// THPSetting is the switch of transparent huge pages of one size, for one kind of memory.
// Its keys are those of [Host.Settings].
type THPSetting struct {
	Mode   string // the value in force, such as "madvise"; empty if the kernel has no such switch
	Key    string // the setting that gives that value
	OwnKey string // the narrowest setting that can turn the size on
	// TopKey and TopMode are the top-level setting. It is the only one that glibc, jemalloc and HotSpot read,
	// and the first two advise their memory only if it says "madvise".
	TopKey, TopMode string
}

// THPSetting looks up the switch for private memory, or for shared memory. A size follows the
// top-level setting if it has none of its own or that says "inherit", and always if the top says "deny".
func (h Host) THPSetting(size Size, shared bool) THPSetting {
	name := "enabled"
	if shared {
		name = "shmem_enabled"
	}
	top := "transparent_hugepage/" + name
	own := fmt.Sprintf("transparent_hugepage/hugepages-%dkB/%s", uint64(size/KiB), name)
	setting := THPSetting{Mode: h.Settings[top], Key: top, OwnKey: own, TopKey: top, TopMode: h.Settings[top]}
	switch {
	case h.Settings[own] == "":
		setting.OwnKey = top
	case h.Settings[own] != "inherit" && setting.TopMode != "deny":
		setting.Mode = h.Settings[own]
		setting.Key = own
	}
	return setting
}
