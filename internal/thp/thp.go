// Package thp knows the settings of Linux's transparent huge pages: their files, what each mode
// means, and the writes that change them. It makes no system call. Start at [SwitchOf].
package thp

import (
	"fmt"
	"path"
	"strings"

	"github.com/pagebench/pagebench/results"
)

const (
	// SettingsDir is the folder to which the keys of a host's settings are relative.
	SettingsDir = "/sys/kernel/mm/"
	// Prefix starts the key of every setting of THP.
	Prefix = "transparent_hugepage/"
	// Dir is the folder of those settings.
	Dir = SettingsDir + Prefix
)

// The keys of the settings that are not a [Switch].
const (
	DefragKey = Prefix + "defrag"
	// MaxPtesNoneKey is how many unused base pages khugepaged may fill to make one large page.
	MaxPtesNoneKey = Prefix + "khugepaged/max_ptes_none"
)

// Write is the change of one setting.
func Write(key, value string) results.Setting {
	return results.Setting{File: SettingsDir + key, Value: value}
}

// ShortName is a key as the kernel's manual writes it, such as "enabled" or "hugepages-64kB/enabled".
func ShortName(key string) string { return strings.TrimPrefix(key, Prefix) }

// Memory is a kind of memory that has switches of its own. Its value is the name of their files.
type Memory string

// The kinds.
const (
	Private Memory = "enabled"
	Shared  Memory = "shmem_enabled"
)

// MemoryOf returns the kind of a mapping.
func MemoryOf(isShared bool) Memory {
	if isShared {
		return Shared
	}
	return Private
}

// SwitchedBy returns the kind of memory that a setting is a switch for, or "", and whether it is the top-level one.
func SwitchedBy(key string) (memory Memory, isTop bool) {
	memory = Memory(path.Base(key))
	if memory != Private && memory != Shared {
		return "", false
	}
	return memory, key == memory.TopKey()
}

// TopKey is the key of the top-level switch.
func (m Memory) TopKey() string { return Prefix + string(m) }

// KeyOf is the key of one size's own switch, which Linux has from 6.8.
func (m Memory) KeyOf(size results.Size) string {
	return fmt.Sprintf("%shugepages-%dkB/%s", Prefix, uint64(size/results.KiB), m)
}

// OnAdvice returns the mode that gives large pages only to memory that asks for them.
func (m Memory) OnAdvice() Mode {
	if m == Shared {
		return Advise
	}
	return Madvise
}

// Unasked returns the safest mode that gives large pages without advice.
// For shared memory, "always" would give a whole large page to every small file too.
func (m Memory) Unasked() Mode {
	if m == Shared {
		return WithinSize
	}
	return Always
}

// Mode is the value of a switch, or of a tmpfs's option huge=. It is empty if the switch is absent or not known.
type Mode string

// The modes.
const (
	Always  Mode = "always"
	Madvise Mode = "madvise"
	Never   Mode = "never"
	Inherit Mode = "inherit" // a size follows the top-level switch

	// Only shared memory has these. Force and Deny overrule every size and every tmpfs.
	Advise     Mode = "advise"
	WithinSize Mode = "within_size"
	Force      Mode = "force"
	Deny       Mode = "deny"
)

// GivesUnasked reports whether memory gets large pages without advice.
func (m Mode) GivesUnasked() bool { return m == Always || m == WithinSize || m == Force }

// NeedsAdvice reports whether only memory with MADV_HUGEPAGE gets them.
func (m Mode) NeedsAdvice() bool { return m == Madvise || m == Advise }

// IsOff reports whether no memory gets them.
func (m Mode) IsOff() bool { return m == Never || m == Deny }

// Gives reports whether memory with or without advice gets them.
func (m Mode) Gives(isAdvised bool) bool { return m.GivesUnasked() || isAdvised && m.NeedsAdvice() }

// OverrulesMounts reports whether a tmpfs's own option no longer counts.
func (m Mode) OverrulesMounts() bool { return m == Force || m == Deny }

// GivesUnasked reports whether a write makes the host give THP without advice.
func GivesUnasked(change results.Setting) bool {
	name := Memory(path.Base(change.File))
	return (name == Private || name == Shared) && Mode(change.Value).GivesUnasked()
}

// IsOwnAlways reports whether a write gives one size to all private memory, without the top-level setting saying so.
func IsOwnAlways(change results.Setting) bool {
	isPrivate := Memory(path.Base(change.File)) == Private
	return isPrivate && Mode(change.Value) == Always && change.File != SettingsDir+Private.TopKey()
}

// Chosen picks the bracketed word of a file such as "always [madvise] never". Any other text stays as it is.
func Chosen(text string) string {
	if _, rest, found := strings.Cut(text, "["); found {
		text, _, _ = strings.Cut(rest, "]")
	}
	return text
}
