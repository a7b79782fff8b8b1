package remedy

import (
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// situation is some memory that lacks large pages, on its host.
type situation struct {
	results.MappingFacts
	host  results.Host // with the settings of the moment when the memory was seen
	owner software.Owner
	// governing is the switch of this kind of memory. Its mode is empty if it is not known.
	governing thp.Switch
	// mount is set if the option of that tmpfs is the switch.
	mount string
}

func situationOf(host results.Host, facts results.MappingFacts) situation {
	host.Settings = facts.Settings
	s := situation{MappingFacts: facts, host: host, owner: software.OwnerIn(facts)}
	s.governing = thp.SwitchOf(host, facts.LargePageBytes, thp.MemoryOf(facts.Shared))
	if facts.Tmpfs != nil && !s.governing.Mode.OverrulesMounts() {
		s.governing = thp.Switch{Memory: thp.Shared, Mode: thp.Mode(facts.Tmpfs.Huge)}
		s.mount = facts.Tmpfs.MountPoint
	}
	return s
}

// SettingsFor returns those of a host's settings that a diagnosis can depend on.
func SettingsFor(host results.Host, largePage results.Size) map[string]string {
	settings := map[string]string{}
	for _, key := range []string{
		thp.Private.TopKey(), thp.Private.KeyOf(largePage), thp.Shared.TopKey(), thp.Shared.KeyOf(largePage),
		thp.DefragKey, thp.MaxPtesNoneKey,
	} {
		if value := host.Settings[key]; value != "" {
			settings[key] = value
		}
	}
	return settings
}

func (s situation) isRefused() bool { return s.Advice == results.AdviceAgainst }

func (s situation) kernelLacksTHP() bool { return s.governing.Mode == "" && !s.Pasted }

func (s situation) isSwitchedOff() bool { return s.governing.Mode.IsOff() || s.kernelLacksTHP() }

// lacksAdvice reports whether the memory has no MADV_HUGEPAGE, and would need it.
func (s situation) lacksAdvice() bool {
	return !s.governing.Mode.GivesUnasked() && (s.Advice == results.NoAdvice || s.isRefused())
}

// isKeptToAdvice looks for the only sign that a process has PR_THP_DISABLE_EXCEPT_ADVISED: its status shows nothing.
func (s situation) isKeptToAdvice() bool {
	return s.governing.Mode == thp.Always && !s.Shared && s.Advice == results.NoAdvice && s.Eligibility == results.Ineligible
}

// CauseOf returns the first obstacle to THP, in the order in which Linux looks. The memory must be large enough, and no file's.
func CauseOf(host results.Host, facts results.MappingFacts) results.MappingCause {
	s := situationOf(host, facts)
	mode := s.governing.Mode
	switch {
	case s.ProcessOff:
		return results.ProcessOff
	case s.isRefused():
		return results.AdvisedAgainst
	case s.isSwitchedOff() && s.Shared:
		return results.ShmemOff
	case s.isSwitchedOff():
		return results.HostOff
	case s.lacksAdvice() && mode.NeedsAdvice():
		return results.NotAdvised
	case s.lacksAdvice() && s.Eligibility == results.Ineligible && !s.Shared:
		return results.NotAdvised // The mode is not known, but it is not "always".
	case s.isKeptToAdvice():
		return results.AdvisedOnly
	case s.Eligibility == results.Eligible:
		return results.NotYet
	case s.Eligibility == "" && mode.Gives(s.Advice == results.AdviceFor):
		return results.NotYet
	}
	return results.UnknownCause
}
