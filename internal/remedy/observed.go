package remedy

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// observed says what was seen, as a clause.
func (s situation) observed(cause results.MappingCause) string {
	switch cause {
	case results.FileBacked:
		return "the pages are those of a file's cache, whose size the filesystem chooses"
	case results.TooSmall:
		return fmt.Sprintf("the mappings are each smaller than a %s page, or not aligned to one", s.LargePageBytes)
	case results.ProcessOff:
		return "THP is switched off for the process by prctl(PR_SET_THP_DISABLE): THP_enabled is 0"
	case results.AdvisedOnly:
		return fmt.Sprintf("the kernel calls it ineligible although %s, so the process gets THP only on advice, "+
			"as after PR_THP_DISABLE_EXCEPT_ADVISED", s.state())
	case results.AdvisedAgainst:
		return s.whyRefused()
	case results.HostOff, results.ShmemOff:
		return s.whyOff()
	case results.NotAdvised:
		if s.governing.Mode == "" {
			return "it has no MADV_HUGEPAGE, and the host does not give THP unasked"
		}
		return fmt.Sprintf("it has no MADV_HUGEPAGE, and the host gives THP only on advice (%s)", s.state())
	case results.NotYet:
		if found := s.remedy(cause); found.NeedsSwitch {
			return found.Method.WhyBasePages
		}
		return "it is eligible for THP, but was filled with base pages, and khugepaged has not yet collapsed them"
	case results.PartlyUnmapped:
		return "it was on THP, and the program gave parts of each page back; " +
			"the kernel keeps the whole pages until memory is short"
	}
	return "the cause is unknown" + s.whyUnknown()
}

// state says what the governing switch is set to.
func (s situation) state() string {
	if s.mount != "" {
		return fmt.Sprintf("%s is mounted with huge=%s", s.mount, s.governing.Mode)
	}
	return fmt.Sprintf("%s is %s", thp.ShortName(s.governing.Key), s.governing.Mode)
}

func (s situation) whyRefused() string {
	if !s.host.IsLinux() {
		return "it is mapped with MAP_NORESERVE, which rules large pages out"
	}
	if s.Kind == results.ThreadStackMapping {
		return "thread stacks are marked MADV_NOHUGEPAGE on purpose, since they are mostly unused"
	}
	return s.refusal().Observed
}

func (s situation) whyOff() string {
	if s.governing.Mode == "" {
		return "this kernel has no THP for such memory"
	}
	if s.Shared {
		return fmt.Sprintf("it is shared memory, for which THP is switched off (%s)", s.state())
	}
	return fmt.Sprintf("THP is switched off for the host (%s)", s.state())
}

func (s situation) whyUnknown() string {
	switch {
	case !s.host.IsLinux():
		return ": xmap does not show advice, and the system falls back to base pages in silence"
	case s.Eligibility == results.Eligible:
		return ": it may be on THP of which parts were given back, and only root can see that"
	case !s.Pasted:
		return ": the switches allow THP, but the kernel calls the mapping ineligible"
	case s.Eligibility == results.Ineligible:
		return ": the kernel calls it ineligible, and the text does not show which switch is off"
	case s.lacksAdvice():
		return ": it has no MADV_HUGEPAGE, and the text does not show whether the host needs that"
	}
	return ": the text does not show the host's switches"
}
