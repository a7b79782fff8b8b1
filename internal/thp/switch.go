package thp

import (
	"sort"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// Switch is what decides whether one kind of memory gets THP of one size.
type Switch struct {
	Memory Memory
	Mode   Mode   // the value in force
	Key    string // the setting that gives that value
	// OwnKey is the narrowest setting that can turn the size on. It is the top-level one before Linux 6.8.
	OwnKey string
	// TopMode is the value of the top-level setting. That is the only one which allocators read.
	TopMode Mode
}

// SwitchOf looks the switch up in a host's settings.
func SwitchOf(host results.Host, size results.Size, memory Memory) Switch {
	setting := host.THPSetting(size, memory == Shared)
	return Switch{
		Memory:  memory,
		Mode:    Mode(setting.Mode),
		Key:     setting.Key,
		OwnKey:  setting.OwnKey,
		TopMode: Mode(setting.TopMode),
	}
}

// Largest returns the switch of the largest size for private memory, which is the one that programs get.
func Largest(host results.Host) Switch { return SwitchOf(host, host.THPBytes, Private) }

// FollowsTop reports whether the size has no value of its own.
func (s Switch) FollowsTop() bool { return s.Key == s.Memory.TopKey() }

// WritesToEnable returns the writes that give a size which is off to memory that asks for it.
// Allocators use the largest size and read only the top-level setting, so for that size it must not be "never".
func (s Switch) WritesToEnable(isLargest bool) []results.Setting {
	onAdvice := string(s.Memory.OnAdvice())
	top := Write(s.Memory.TopKey(), onAdvice)
	own := Write(s.OwnKey, onAdvice)
	switch {
	case own == top:
		return []results.Setting{top}
	case s.Mode == Deny: // That value overrides every size, and hides what the size's own is.
		return []results.Setting{top, own}
	case !isLargest:
		return []results.Setting{own}
	case s.FollowsTop():
		return []results.Setting{top}
	case s.Memory == Private && s.TopMode == Never:
		return []results.Setting{top, own}
	}
	return []results.Setting{own}
}

// Sizes is a list of page sizes.
type Sizes []results.Size

// Has reports whether the size is in the list.
func (s Sizes) Has(wanted results.Size) bool {
	for _, size := range s {
		if size == wanted {
			return true
		}
	}
	return false
}

// SizesOf lists, smallest first, the sizes that the host has for a kind of memory, on or off.
func SizesOf(host results.Host, memory Memory) Sizes {
	var sizes Sizes
	for key := range host.Settings {
		name := strings.TrimSuffix(strings.TrimPrefix(key, Prefix+"hugepages-"), "/"+string(memory))
		if size, err := results.ParseSize(name); err == nil {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) == 0 && host.THPBytes != 0 && host.Settings[memory.TopKey()] != "" {
		return Sizes{host.THPBytes}
	}
	sort.Slice(sizes, func(i, j int) bool { return sizes[i] < sizes[j] })
	return sizes
}

// Enabled lists, smallest first, the sizes that a fault may get with or without advice.
func Enabled(host results.Host, memory Memory, isAdvised bool) Sizes {
	var sizes Sizes
	for _, size := range SizesOf(host, memory) {
		if SwitchOf(host, size, memory).Mode.Gives(isAdvised) {
			sizes = append(sizes, size)
		}
	}
	return sizes
}
