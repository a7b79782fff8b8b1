package procfs

import (
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// THP reads the settings of transparent huge pages. It returns a host that has only those, and THPBytes,
// which is 0 if the kernel has no THP.
func (fs FS) THP(basePage results.Size) results.Host {
	host := results.Host{Settings: map[string]string{}}
	keys := []string{
		thp.Private.TopKey(), thp.Shared.TopKey(), thp.DefragKey, thp.MaxPtesNoneKey,
		thp.Prefix + "use_zero_page", thp.Prefix + "shrink_underused",
	}
	for _, size := range fs.pageSizes(thp.Dir) {
		keys = append(keys, thp.Private.KeyOf(size), thp.Shared.KeyOf(size))
	}
	for _, key := range keys {
		if text := fs.text(thp.SettingsDir + key); text != "" {
			host.Settings[key] = thp.Chosen(text)
		}
	}
	if host.Settings[thp.Private.TopKey()] != "" {
		host.THPBytes = fs.largestTHP(basePage)
	}
	return host
}

// largestTHP allows for kernels before 4.10, which do not give the size.
func (fs FS) largestTHP(basePage results.Size) results.Size {
	if size := fs.number(thp.Dir + "hpage_pmd_size"); size > 0 {
		return results.Size(size)
	}
	return vm.TableReach(basePage)
}

// THPState reads khugepaged's pace, and whether THP below the largest size may be in use and can be seen.
func (fs FS) THPState(basePage results.Size) vm.THPState {
	var state vm.THPState
	if pause := fs.number(thp.Dir + "khugepaged/scan_sleep_millisecs"); pause > 0 {
		bytesPerScan := fs.number(thp.Dir+"khugepaged/pages_to_scan") * uint64(basePage)
		state.ScanBytesPerSecond = 1000 * float64(bytesPerScan) / float64(pause)
	}
	host := fs.THP(basePage)
	for _, kind := range []thp.Memory{thp.Private, thp.Shared} {
		for _, size := range thp.SizesOf(host, kind) {
			if size == host.THPBytes {
				continue
			}
			// A size that is off now may have been on when a process got its memory.
			stats := thp.Dir + sizeFolder(size) + "/stats/"
			wasUsed := fs.number(stats+"nr_anon") > 0 || fs.number(stats+"shmem_alloc") > 0
			state.HasSmallSizes = true
			state.SmallInUse = state.SmallInUse || wasUsed || thp.Enabled(host, kind, true).Has(size)
		}
	}
	state.PartlyMapped = fs.number(thp.Dir + sizeFolder(host.THPBytes) + "/stats/nr_anon_partially_mapped")
	state.CompactsLocked = fs.number("proc/sys/vm/compact_unevictable_allowed") != 0
	state.BalancesNodes = fs.number("proc/sys/kernel/numa_balancing") != 0
	written := make([]byte, 2*basePage)
	for i := range written {
		written[i] = 1
	}
	_, err := fs.folios(vm.SpanOf(written).Inner(basePage), basePage)
	state.SmallVisible = err == nil
	return state
}
