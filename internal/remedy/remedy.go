// Package remedy says what keeps some memory from large pages, and what would give them.
// It works from facts that a run file stores, so that a later report can correct the advice.
//
// [For] gives the remedy as data, which exec tries. [Explain] and [PolicyDetail] word it.
package remedy

import (
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Remedy is what would put some memory on THP.
type Remedy struct {
	// Method is the owner's. NeedsSwitch means that it is not yet set, and would help.
	Method      software.Method
	NeedsSwitch bool
	// Writes change the host. Remount takes their place for a tmpfs: it is the value for huge=.
	Writes  []results.Setting
	Remount thp.Mode
	Purpose Purpose
}

// Purpose is why the host must change.
type Purpose int

// The purposes.
const (
	NoChange      Purpose = iota
	ToAllowAdvice         // THP is off for this memory.
	ToBeRead              // The owner would not advise, because of the top-level setting that it reads.
	ToGiveUnasked         // Nothing makes the owner advise.
)

// For returns the remedy for memory that lacks THP for that cause. It removes every obstacle that was seen,
// since removing only the first would change nothing.
func For(host results.Host, cause results.MappingCause, facts results.MappingFacts) Remedy {
	return situationOf(host, facts).remedy(cause)
}

func (s situation) remedy(cause results.MappingCause) Remedy {
	method := s.owner.THP(s.host)
	found := Remedy{Method: method}
	hasStep := method.Exists() && !method.IsSet
	if !s.host.IsLinux() || s.Kind == results.ThreadStackMapping || s.kernelLacksTHP() || method.IsUnwanted {
		return found
	}
	if cause == results.NotYet {
		found.NeedsSwitch = hasStep && method.WhyBasePages != ""
		return found
	}
	if !isObstacle(cause) || s.isRefused() && !s.refusal().IsUsersChoice {
		return found
	}

	found.NeedsSwitch = hasStep && s.lacksAdvice()
	switch {
	case s.lacksAdvice() && s.misleads(method):
		found.Purpose = ToBeRead
		found.Writes = s.writesForTop()
	case s.lacksAdvice() && !hasStep:
		found.Purpose = ToGiveUnasked
		s.giveUnasked(&found)
	case s.isSwitchedOff():
		found.Purpose = ToAllowAdvice
		s.set(&found, s.governing.Key, s.governing.Memory.OnAdvice())
	}
	return found
}

// isObstacle reports whether the cause is a setting, of the host, the process or the mapping.
func isObstacle(cause results.MappingCause) bool {
	switch cause {
	case results.ProcessOff, results.AdvisedAgainst, results.HostOff, results.ShmemOff, results.NotAdvised:
		return true
	}
	return false
}

// misleads reports whether the top-level setting keeps the owner from advising, whatever the size's own says.
func (s situation) misleads(method software.Method) bool {
	top := s.governing.TopMode
	return !s.Shared && top != "" && method.Exists() && !method.WorksUnder(top)
}

func (s situation) writesForTop() []results.Setting {
	writes := []results.Setting{thp.Write(thp.Private.TopKey(), string(thp.Madvise))}
	if s.isSwitchedOff() && !s.governing.FollowsTop() {
		writes = append(writes, thp.Write(s.governing.Key, string(thp.Madvise)))
	}
	return writes
}

func (s situation) giveUnasked(found *Remedy) {
	if len(found.Method.Writes) > 0 {
		found.Writes = found.Method.Writes
		return
	}
	key := s.governing.Key
	if !s.Shared {
		key = KeyForAlways(s.host, s.Software)
	}
	s.set(found, key, s.governing.Memory.Unasked())
}

// KeyForAlways chooses the setting that gives THP to all private memory. The top-level one is safer, because servers
// that fear THP read it. But it would undo itself for such a server, and it would silence a switch that malloc has set.
func KeyForAlways(host results.Host, used results.Software) string {
	largest := thp.Largest(host)
	malloc := software.Malloc(used).THP(host)
	if software.RuntimeOf(used).GuardsAgainstAlways || malloc.IsSet && !malloc.WorksUnder(thp.Always) {
		return largest.OwnKey
	}
	return largest.Key
}

func (s situation) set(found *Remedy, key string, mode thp.Mode) {
	if s.mount != "" {
		found.Remount = mode
		return
	}
	found.Writes = []results.Setting{thp.Write(key, string(mode))}
}

// refusal asks the software why the memory has MADV_NOHUGEPAGE.
func (s situation) refusal() software.Explanation {
	if recipe := s.owner.Recipe; recipe != nil && recipe.Refusal != nil {
		if explanation := recipe.Refusal(s.Software); explanation.Observed != "" {
			return explanation
		}
	}
	return software.Explanation{
		Observed: "the program marked it MADV_NOHUGEPAGE",
		Remedy:   "Only the program can change that, by giving MADV_HUGEPAGE instead.",
	}
}
