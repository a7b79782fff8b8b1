package procfs

import (
	"sort"
	"strings"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// SettingsDir is the folder to which the keys of a host's settings are relative.
const SettingsDir = "/sys/kernel/mm/"

const thpKey = "transparent_hugepage/"

// Switch is the name of the files that turn transparent huge pages on for one kind of memory.
type Switch string

// The switches.
const (
	Anonymous Switch = "enabled"
	Shmem     Switch = "shmem_enabled"
)

// AdvisedMode returns the value that gives large pages only to memory that asks for them.
func (s Switch) AdvisedMode() string {
	if s == Shmem {
		return "advise"
	}
	return "madvise"
}

// THP is the state of transparent huge pages.
type THP struct {
	Settings map[string]string
	PMDSize  results.Size // 0 if the kernel has no THP
}

// THP reads the switches.
func (fs FS) THP(basePage results.Size) THP {
	thp := THP{Settings: map[string]string{}}
	keys := []string{"enabled", "shmem_enabled", "defrag", "use_zero_page", "shrink_underused", "khugepaged/max_ptes_none"}
	for _, size := range fs.pageSizes(SettingsDir + thpKey) {
		keys = append(keys, SizeFolder(size)+"/"+string(Anonymous), SizeFolder(size)+"/"+string(Shmem))
	}
	for _, key := range keys {
		if text := fs.text(SettingsDir + thpKey + key); text != "" {
			thp.Settings[thpKey+key] = chosen(text)
		}
	}
	if thp.Settings[thpKey+string(Anonymous)] != "" {
		thp.PMDSize = results.Size(fs.number(SettingsDir + thpKey + "hpage_pmd_size"))
		if thp.PMDSize == 0 {
			// Kernels before 4.10 do not say.
			thp.PMDSize = tableReach(basePage)
		}
	}
	return thp
}

// chosen picks the bracketed word of "always [madvise] never".
func chosen(text string) string {
	if _, rest, found := strings.Cut(text, "["); found {
		text, _, _ = strings.Cut(rest, "]")
	}
	return text
}

// Sizes lists, smallest first, the sizes that the kernel has for that kind of memory, on or off.
func (t THP) Sizes(kind Switch) Sizes {
	var sizes []results.Size
	for key := range t.Settings {
		name := strings.TrimSuffix(strings.TrimPrefix(key, thpKey+"hugepages-"), "/"+string(kind))
		if size, err := results.ParseSize(name); err == nil {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) == 0 && t.PMDSize != 0 && t.Settings[thpKey+string(kind)] != "" {
		return []results.Size{t.PMDSize}
	}
	sort.Slice(sizes, func(i, j int) bool { return sizes[i] < sizes[j] })
	return sizes
}

// Enabled lists, smallest first, the sizes that a fault may get with or without advice.
func (t THP) Enabled(kind Switch, advised bool) Sizes {
	var sizes []results.Size
	for _, size := range t.Sizes(kind) {
		mode := results.Host{Settings: t.Settings}.THPSetting(size, kind == Shmem).Mode
		if mode == "always" || mode == "within_size" || mode == "force" || advised && mode == kind.AdvisedMode() {
			sizes = append(sizes, size)
		}
	}
	return sizes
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

// THPState reads khugepaged's pace, and whether THP below the largest size may be in use and can be seen.
func (fs FS) THPState(basePage results.Size) vm.THPState {
	const dir = SettingsDir + thpKey
	var state vm.THPState
	if pause := fs.number(dir + "khugepaged/scan_sleep_millisecs"); pause > 0 {
		bytesPerScan := fs.number(dir+"khugepaged/pages_to_scan") * uint64(basePage)
		state.ScanBytesPerSecond = 1000 * float64(bytesPerScan) / float64(pause)
	}
	thp := fs.THP(basePage)
	for _, kind := range []Switch{Anonymous, Shmem} {
		for _, size := range thp.Sizes(kind) {
			if size == thp.PMDSize {
				continue
			}
			// A size that is off now may have been on when a process got its memory.
			stats := dir + SizeFolder(size) + "/stats/"
			wasUsed := fs.number(stats+"nr_anon") > 0 || fs.number(stats+"shmem_alloc") > 0
			state.HasSmallSizes = true
			state.SmallInUse = state.SmallInUse || wasUsed || thp.Enabled(kind, true).Has(size)
		}
	}
	written := make([]byte, 2*basePage)
	for i := range written {
		written[i] = 1
	}
	_, err := fs.folios(vm.SpanOf(written).Inner(basePage), basePage)
	state.SmallVisible = err == nil
	return state
}
