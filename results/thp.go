package results

import "fmt"

// THPSetting is the switch of transparent huge pages of one size, for one kind of memory.
// Its keys are those of [Host.Settings].
type THPSetting struct {
	Mode   string // the value in force, such as "madvise"; empty if the kernel has no such switch
	Key    string // the setting that gives that value
	OwnKey string // the narrowest setting that can turn the size on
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
	switch {
	case h.Settings[own] == "":
		return THPSetting{Mode: h.Settings[top], Key: top, OwnKey: top}
	case h.Settings[own] == "inherit" || h.Settings[top] == "deny":
		return THPSetting{Mode: h.Settings[top], Key: top, OwnKey: own}
	}
	return THPSetting{Mode: h.Settings[own], Key: own, OwnKey: own}
}
