package remedy

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Explain words a cause and its remedy.
func Explain(host results.Host, cause results.MappingCause, facts results.MappingFacts) *results.Diagnosis {
	s := situationOf(host, facts)
	diagnosis := &results.Diagnosis{Cause: cause, Observed: s.observed(cause), Facts: &facts}
	switch {
	case !host.IsLinux():
		diagnosis.Remedy = s.onSolaris(cause)
	case s.Text != nil:
		s.explainText(diagnosis)
	case s.Kind == results.ThreadStackMapping:
		diagnosis.Remedy = "" // Large pages would only waste memory there.
	case cause == results.TooSmall:
		diagnosis.Remedy = s.forSmallPieces()
	case cause == results.NotYet:
		diagnosis.Remedy = Sentences(s.poolShortfall(), s.untilCollapsed())
	case cause == results.AdvisedOnly:
		diagnosis.Remedy = "If its unit has MemoryTHP=madvise, set MemoryTHP=system. Otherwise, " +
			"whatever started it made that call."
	case cause == results.UnknownCause && s.Pasted:
		diagnosis.Remedy = "Paste /proc/PID/status too, and the files enabled and shmem_enabled of " +
			strings.TrimSuffix(thp.Dir, "/") + "."
	case isObstacle(cause):
		s.addRemedy(diagnosis)
	}
	return diagnosis
}

// Sentences joins those that are not empty.
func Sentences(sentences ...string) string {
	var present []string
	for _, sentence := range sentences {
		if sentence != "" {
			present = append(present, sentence)
		}
	}
	return strings.Join(present, " ")
}

func capitalised(clause string) string { return strings.ToUpper(clause[:1]) + clause[1:] }

func (s situation) addRemedy(diagnosis *results.Diagnosis) {
	found := s.remedy(diagnosis.Cause)
	if len(found.Writes) > 0 {
		diagnosis.Change = found.Writes[0]
	}
	shortfall := s.poolShortfall()
	switch {
	case shortfall != "":
		diagnosis.Remedy = shortfall
		return
	case s.owner.PrefersPool(s.host):
		diagnosis.Remedy = s.toPool()
		return
	case s.kernelLacksTHP():
		diagnosis.Remedy = "Only a hugetlb pool can give it large pages; see pagebench plan."
		return
	}

	var ofProcess, ofMapping string
	if s.ProcessOff {
		ofProcess = s.toEnableProcess()
	}
	if s.isRefused() {
		ofMapping = s.refusal().Remedy
	}
	diagnosis.Remedy = Sentences(ofProcess, ofMapping, s.toAdvise(found))
	diagnosis.HostRemedy, diagnosis.Command = s.toChangeHost(found)
	diagnosis.SwitchIgnored = diagnosis.Cause == results.NotAdvised && found.Purpose == ToGiveUnasked && found.Method.IsSet
}

// toAdvise says how to make the owner advise its memory, or why that cannot be done.
func (s situation) toAdvise(found Remedy) string {
	method := found.Method
	switch {
	case found.NeedsSwitch:
		return Sentences(s.step(method), method.Note, software.CautionsFor(method.Switch()))
	case found.Purpose != ToGiveUnasked && !method.IsUnwanted:
		return ""
	case method.IsSet:
		return "Its switch is set and did not reach it, so the program must call madvise(MADV_HUGEPAGE) itself."
	}
	return method.Lack
}

func (s situation) step(method software.Method) string {
	switch {
	case s.owner.Part == software.LikeMalloc:
		return "If it is from malloc, " + method.Step() + "."
	case s.owner.IsRuntime():
		return capitalised(method.Step()) + "."
	}
	return fmt.Sprintf("%s, for %s.", capitalised(method.Step()), s.owner.Recipe.Title)
}

// toChangeHost returns a sentence and the command that it leads to.
func (s situation) toChangeHost(found Remedy) (sentence, command string) {
	var commands []string
	for _, write := range found.Writes {
		commands = append(commands, write.Command())
	}
	until := boot.Until(s.host, found.Writes...)
	if found.Remount != "" {
		until = boot.UntilForMount()
		commands = append(commands, fmt.Sprintf("sudo mount -o remount,huge=%s %s", found.Remount, text.Quote(s.mount)))
	}
	switch found.Purpose {
	case ToAllowAdvice:
		sentence = "Allow THP on advice, for the whole host " + until + ", and restart it:"
	case ToBeRead:
		sentence = "It reads only the top-level setting. Make that madvise, for the whole host " + until + ", and restart it:"
	case ToGiveUnasked:
		sentence = "Unchanged, it needs a restart, and THP for all such memory on the host, " + until + ":"
	}
	return Sentences(SideEffects(found.Writes), sentence), strings.Join(commands, " && ")
}

// NoFilling says what max_ptes_none=0 does to every program.
const NoFilling = "With max_ptes_none=0, khugepaged collapses no block that has an unused page, in any program, " +
	"and from Linux 6.12 the kernel may split any THP that has a page of zeros."

// SideEffects says what the writes do to other programs beyond giving them THP, in sentences.
func SideEffects(writes []results.Setting) string {
	var effects []string
	for _, write := range writes {
		if thp.IsOwnAlways(write) {
			effects = append(effects, software.UnguardedByOwnAlways)
		}
		if write == thp.Write(thp.MaxPtesNoneKey, "0") {
			effects = append(effects, NoFilling)
		}
	}
	return Sentences(effects...)
}

func (s situation) toEnableProcess() string {
	for _, recipe := range []*software.Recipe{software.RuntimeOf(s.Software), software.AllocatorOf(s.Software)} {
		// A server that guards itself only against "always" did not make the call under another mode.
		isIdle := recipe.GuardsAgainstAlways && thp.Largest(s.host).TopMode != thp.Always && !s.Pasted
		if recipe.DisablesTHP != nil && !isIdle && recipe.DisablesTHP(s.Software) != "" {
			return recipe.DisablesTHP(s.Software)
		}
	}
	if s.host.THPDisabled {
		return "pagebench has the flag too, so it probably comes from the shell or the container; start the program elsewhere."
	}
	return "If its unit has MemoryTHP=disable, remove that. Otherwise the program, or whatever started it, " +
		"must stop making that call."
}

func (s situation) forSmallPieces() string {
	runtime := software.RuntimeOf(s.Software)
	if runtime.SmallPieces == nil {
		return ""
	}
	return runtime.SmallPieces(software.Runtime(s.Software), s.host)
}

func (s situation) untilCollapsed() string {
	if found := s.remedy(results.NotYet); found.NeedsSwitch {
		return s.toAdvise(found)
	}
	if s.Forked {
		return "khugepaged passes over blocks that are mostly shared since a fork. Advise the memory before it is first written."
	}
	if s.HasHoles && s.Settings[thp.MaxPtesNoneKey] == "0" {
		return "khugepaged will never collapse its blocks that have an unused page, since max_ptes_none is 0."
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

func (s situation) onSolaris(cause results.MappingCause) string {
	switch {
	case cause == results.FileBacked || cause == results.TooSmall:
		return ""
	case cause == results.AdvisedAgainst:
		return "Only the program can change that, by mapping it without MAP_NORESERVE."
	case s.Kind == results.HeapMapping:
		return fmt.Sprintf("To ask for them, start it with: ppgsz -o heap=%s COMMAND", s.LargePageBytes)
	case s.Kind == results.SystemVMapping:
		return "The program can attach it as ISM or DISM."
	}
	return "The program can ask for them with memcntl(MC_HAT_ADVISE)."
}
