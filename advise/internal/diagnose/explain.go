package diagnose

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// explain is the one place where a reason becomes words.
func (s System) explain(r reason) *results.Diagnosis {
	diagnosis := &results.Diagnosis{Cause: r.cause, Observed: s.observed(r)}
	switch {
	case !s.IsLinux():
		diagnosis.Remedy = s.solarisRemedy(r)
	case r.cause == results.FileBacked, r.owner.kind == results.ThreadStackMapping:
	case r.cause == results.TooSmall:
		diagnosis.Remedy = smallRemedies[r.owner.runtime]
	case r.cause == results.NotYet:
		diagnosis.Remedy = s.waitRemedy(r)
	case r.cause == results.UnknownCause && s.Pasted:
		diagnosis.Remedy = "Paste /proc/PID/status too, and the files enabled and shmem_enabled of " + thpFolder + "."
	case r.cause != results.UnknownCause:
		s.addRemedy(diagnosis, r)
	}
	return diagnosis
}

// ProcessOff is the diagnosis for a process of which only the status is known.
func ProcessOff() *results.Diagnosis {
	return System{Host: results.Host{OS: "linux"}}.explain(reason{cause: results.ProcessOff, processOff: true})
}

const (
	settingsFolder = "/sys/kernel/mm/"
	thpFolder      = settingsFolder + "transparent_hugepage"
)

// state says what the governing switch is set to.
func (r reason) state() string {
	if r.tmpfs != "" {
		return fmt.Sprintf("%s is mounted with huge=%s", r.tmpfs, r.setting.Mode)
	}
	return fmt.Sprintf("%s is %s", strings.TrimPrefix(r.setting.Key, "transparent_hugepage/"), r.setting.Mode)
}

func (s System) observed(r reason) string {
	switch r.cause {
	case results.FileBacked:
		return "the pages are those of a file's cache, whose size the filesystem chooses"
	case results.TooSmall:
		return fmt.Sprintf("the mappings are each smaller than a %s page, or not aligned to one", s.block())
	case results.ProcessOff:
		return "THP is switched off for the process by prctl(PR_SET_THP_DISABLE): THP_enabled is 0"
	case results.AdvisedAgainst:
		return s.refusal(r)
	case results.HostOff, results.ShmemOff:
		return r.switchedOffFor()
	case results.NotAdvised:
		if r.setting.Mode == "" {
			return "it has no MADV_HUGEPAGE, and the host does not give THP unasked"
		}
		return fmt.Sprintf("it has no MADV_HUGEPAGE, and the host gives THP only on advice (%s)", r.state())
	case results.NotYet:
		return "it is eligible for THP, but was filled with base pages, and khugepaged has not yet collapsed them"
	}
	return "the cause is unknown" + s.whyUnknown(r)
}

func (s System) refusal(r reason) string {
	switch {
	case !s.IsLinux():
		return "it is mapped with MAP_NORESERVE, which rules large pages out"
	case r.owner.kind == results.ThreadStackMapping:
		return "thread stacks are marked MADV_NOHUGEPAGE on purpose, since they are mostly unused"
	case r.owner.refusedBy == results.GoRefusesTHP:
		return "GODEBUG has disablethp=1, so the Go runtime marked it MADV_NOHUGEPAGE"
	case r.owner.refusedBy == results.JemallocRefusesTHP:
		return r.owner.variable + " has thp:never, so jemalloc marked it MADV_NOHUGEPAGE"
	case r.owner.runtime == results.GoRuntime:
		return "the Go runtime marked it MADV_NOHUGEPAGE"
	}
	return "the program marked it MADV_NOHUGEPAGE"
}

func (r reason) switchedOffFor() string {
	switch {
	case r.setting.Mode == "":
		return "this kernel has no THP for such memory"
	case r.cause == results.ShmemOff:
		return fmt.Sprintf("it is shared memory, for which THP is switched off (%s)", r.state())
	}
	return fmt.Sprintf("THP is switched off for the host (%s)", r.state())
}

func (s System) whyUnknown(r reason) string {
	switch {
	case !s.IsLinux():
		return ": xmap does not show advice, and the system falls back to base pages in silence"
	case !s.Pasted:
		return ": the switches allow THP, but the kernel calls the mapping ineligible"
	case r.eligibility == results.Ineligible:
		return ": the kernel calls it ineligible, and the text does not show which switch is off"
	case r.unadvised:
		return ": it has no MADV_HUGEPAGE, and the text does not show whether the host needs that"
	}
	return ": the text does not show the host's switches"
}

// smallRemedies has the runtimes whose own small mappings can be avoided.
var smallRemedies = map[results.Runtime]string{
	results.Python: "If these are Python's own arenas of 1 MiB, start it with " + pythonSwitches + ".",
	results.NodeJS: "V8 keeps its heap in such pieces, and has no switch for that.",
}

const (
	glibcSwitch    = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1"
	pythonSwitches = "PYTHONMALLOC=malloc " + glibcSwitch
)

func (s System) waitRemedy(r reason) string {
	if r.forked {
		return "khugepaged passes over blocks that are mostly shared since a fork. Advise the memory before it is first written."
	}
	pace := "Wait for khugepaged"
	if s.ScanBytesPerSecond > 0 {
		seconds := float64(results.GiB) / s.ScanBytesPerSecond
		took := fmt.Sprintf("%.0f minutes", seconds/60)
		if seconds < 120 {
			took = fmt.Sprintf("%.1f seconds", seconds)
		}
		pace += ", which needs about " + took + " for each GiB that it scans"
	}
	return pace + ", or have the program call madvise(MADV_COLLAPSE)."
}

// addRemedy removes every obstacle that was seen, since removing only the first would change nothing.
func (s System) addRemedy(diagnosis *results.Diagnosis, r reason) {
	if r.switchedOff && r.setting.Mode == "" {
		diagnosis.Remedy = "Only a hugetlb pool can give it large pages; see pagebench plan."
		return
	}
	var steps []string
	if r.processOff {
		steps = append(steps, s.processRemedy(r))
	}
	if r.refused {
		steps = append(steps, r.owner.refusalRemedy())
	}
	onlyProgramCan := r.refused && r.owner.refusedBy == ""
	advice := r.owner.adviceStep()
	switch {
	case onlyProgramCan:
	case r.allocatorMisled:
		if advice != "" {
			steps = append(steps, advice)
		}
		diagnosis.HostRemedy = "Allow THP on advice in the top-level setting, which allocators read, and restart it:"
		diagnosis.Change = results.Setting{File: settingsFolder + r.setting.TopKey, Value: "madvise"}
		diagnosis.Command = diagnosis.Change.Command()
		if r.switchedOff && r.setting.Key != r.setting.TopKey {
			_, own := r.change(false)
			diagnosis.Command += " && " + own
		}
	case r.unadvised && advice == "":
		steps = append(steps, r.owner.withoutSwitch())
		diagnosis.HostRemedy = "Unchanged, it needs THP for all such memory on the host, and a restart:"
		diagnosis.Change, diagnosis.Command = r.change(true)
		diagnosis.SwitchIgnored = r.owner.asked && r.cause == results.NotAdvised
	case r.unadvised:
		steps = append(steps, advice)
	}
	if r.switchedOff && !onlyProgramCan && diagnosis.Command == "" {
		diagnosis.HostRemedy = "Allow THP on advice, for the whole host, and restart it:"
		diagnosis.Change, diagnosis.Command = r.change(false)
	}
	diagnosis.Remedy = strings.Join(steps, " ")
	if pool := poolRemedies[r.owner.runtime]; pool != "" {
		diagnosis.Remedy = pool + "; pagebench plan --pid PID sizes the pool."
		diagnosis.HostRemedy = ""
		diagnosis.Command = ""
	}
}

func (o owner) refusalRemedy() string {
	switch {
	case o.refusedBy != "":
		return fmt.Sprintf("Remove %s from its environment.", o.refusedBy)
	case o.runtime == results.GoRuntime:
		return "Go does that under GODEBUG=disablethp=1, and before Go 1.21 to memory that it has given back."
	}
	return "Only the program can change that, by giving MADV_HUGEPAGE instead."
}

// poolRemedies has the servers that take large pages from a pool by a setting of their own, and never advise.
var poolRemedies = map[results.Runtime]string{
	results.PostgreSQL: "Give it a hugetlb pool and set huge_pages=on",
	results.Oracle:     "Give it a hugetlb pool and set USE_LARGE_PAGES=ONLY",
	results.MySQL:      "Give it a hugetlb pool and set large-pages",
}

func (s System) processRemedy(r reason) string {
	switch {
	case r.owner.runtime == results.Redis:
		return "Redis does that itself when the host's mode is always; start it with --disable-thp no."
	case s.THPDisabled:
		return "pagebench has the flag too, so it probably comes from the shell or the container; start the program elsewhere."
	}
	return "The program, or whatever started it, must stop making that call."
}

// adviceStep says how to make the owner advise its memory. It is empty if the owner has no switch for that.
func (o owner) adviceStep() string {
	switch {
	case o.runtime == results.HotSpot:
		return "Start it with -XX:+UseTransparentHugePages."
	case o.runtime == results.Memcached:
		return "Start it with -L."
	case o.runtime == results.Python && !o.oldGlibc && o.allocator != results.Musl:
		return "Start it with " + pythonSwitches + ", since small objects are in Python's own arenas."
	case o.runtime == results.GoRuntime, o.asked:
		return ""
	case o.allocator == results.Jemalloc:
		return fmt.Sprintf("Start it with %s=%s, for jemalloc.", o.variable, results.JemallocAdvises)
	case o.allocator == results.Mimalloc:
		return "Start it with MIMALLOC_ALLOW_LARGE_OS_PAGES=1, for mimalloc."
	case o.oldGlibc || o.allocator != results.Glibc:
		return ""
	case o.runtime == results.NodeJS:
		return "Start it with " + glibcSwitch + ", which reaches its buffers but not V8's heap."
	case o.kind == results.HeapMapping:
		return "Start it with " + glibcSwitch + ", for malloc."
	}
	return "If it is from malloc, start the program with " + glibcSwitch + "."
}

// readsTopSetting reports whether the owner has a switch that depends on the top-level setting of THP.
func (o owner) readsTopSetting() bool {
	switch {
	case o.runtime == results.GoRuntime, o.runtime == results.Memcached:
		return false
	case o.runtime == results.HotSpot, o.allocator == results.Jemalloc:
		return true
	}
	return o.allocator == results.Glibc && !o.oldGlibc
}

// withoutSwitch says why the owner cannot be made to advise.
func (o owner) withoutSwitch() string {
	const call = "so the program must call madvise(MADV_HUGEPAGE) itself."
	switch {
	case o.runtime == results.GoRuntime:
		return "The Go runtime has no switch to advise its heap."
	case o.asked:
		return "The allocator's switch is set and did not reach it, " + call
	case o.oldGlibc && o.allocator == results.Glibc:
		return "Its glibc is older than the switch of 2.35, " + call
	case o.allocator != "":
		return fmt.Sprintf("Its allocator, %s, has no switch for THP, %s", o.allocator, call)
	}
	return "No allocator's switch reaches it, " + call
}

// change sets the governing switch to give THP unasked, or on advice. A tmpfs has a command, but no setting.
func (r reason) change(unasked bool) (results.Setting, string) {
	isShared := r.tmpfs != "" || strings.HasSuffix(r.setting.Key, "shmem_enabled")
	key := r.setting.Key // Allocators read only the top-level file, so that is the one to change if it governs.
	mode := "madvise"
	switch {
	case isShared && unasked:
		mode = "within_size"
	case isShared:
		mode = "advise"
	case unasked:
		key = r.setting.OwnKey // Under a top-level "always", Redis and others switch THP off for themselves.
		mode = "always"
	}
	if r.tmpfs != "" {
		return results.Setting{}, fmt.Sprintf("sudo mount -o remount,huge=%s %s", mode, text.Quote(r.tmpfs))
	}
	setting := results.Setting{File: settingsFolder + key, Value: mode}
	return setting, setting.Command()
}

func (s System) solarisRemedy(r reason) string {
	switch {
	case r.cause == results.FileBacked || r.cause == results.TooSmall:
		return ""
	case r.cause == results.AdvisedAgainst:
		return "Only the program can change that, by mapping it without MAP_NORESERVE."
	case r.owner.kind == results.HeapMapping:
		return fmt.Sprintf("To ask for them, start it with: ppgsz -o heap=%s COMMAND", s.block())
	case r.owner.kind == results.SystemVMapping:
		return "The program can attach it as ISM or DISM."
	}
	return "The program can ask for them with memcntl(MC_HAT_ADVISE)."
}
