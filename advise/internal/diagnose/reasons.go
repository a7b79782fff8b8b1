package diagnose

import (
	"github.com/pagebench/pagebench/results"
)

// reason is all that was seen to keep large pages from an area. Areas with equal reasons get the same words.
type reason struct {
	// cause is the first obstacle in the order in which the kernel looks. It is empty if large pages are not lacking.
	cause results.MappingCause
	owner owner
	// These are the obstacles. A remedy must remove them all.
	processOff, refused, switchedOff, unadvised bool
	// allocatorMisled means that the allocator will not advise, because of the top-level setting that it reads.
	allocatorMisled bool
	// setting is the switch that governs this kind of memory. Its mode is empty if it is not known.
	setting     results.THPSetting
	tmpfs       string // the mount point, if that mount's option is the switch
	eligibility results.Eligibility
	// forked means that most of it is still shared with another process since a fork.
	forked bool
}

// covered is the share from which memory counts as being on large pages. The rest is usually its unaligned ends.
const covered = 0.9

func (s System) reasonFor(a *area) reason {
	mapping := a.mapping
	possible := a.ResidentBytes
	if a.ExtraBytes != nil { // Blocks with a page or two hold little now, but they too are waiting.
		possible += *a.ExtraBytes
	}
	if a.ResidentBytes == 0 || mapping.HugetlbPage > 0 || float64(a.LargeBytes) >= covered*float64(possible) {
		return reason{}
	}
	r := reason{owner: ownerOf(a.process.Software, mapping)}
	switch {
	case isFile(mapping):
		r.cause = results.FileBacked
	case !s.IsLinux() && mapping.Unreserved && !mapping.Shared:
		r.cause = results.AdvisedAgainst
	case s.isTooSmall(a):
		r.cause = results.TooSmall
	case !s.IsLinux():
		r.cause = results.UnknownCause
	default:
		s.findObstacles(&r, a)
	}
	return r
}

// isTooSmall also holds if all that is left on base pages is at the ends. Linux aligns a shared mapping by itself
// once it may have large pages, so there only the length counts.
func (s System) isTooSmall(a *area) bool {
	if a.mapping.Shared {
		return a.Bytes < s.block()
	}
	inner := spanOf(a.mapping.Extent).Inner(s.block()).Size()
	onlyEdgesLeft := a.mapping.EdgeBytes > 0 && a.LargeBytes > 0 && a.LargeBytes+a.mapping.EdgeBytes >= a.ResidentBytes
	return inner == 0 || a.LargeBytes >= inner || onlyEdgesLeft
}

// settingFor finds the switch of a mapping. A tmpfs follows its own option, unless the host overrules all of them.
func (s System) settingFor(mapping *results.Mapping) (setting results.THPSetting, tmpfs string) {
	setting = s.THPSetting(s.block(), mapping.Shared)
	if mapping.Tmpfs != nil && setting.Mode != "deny" && setting.Mode != "force" {
		return results.THPSetting{Mode: mapping.Tmpfs.Huge}, mapping.Tmpfs.MountPoint
	}
	return setting, ""
}

func (s System) findObstacles(r *reason, a *area) {
	mapping := a.mapping
	r.setting, r.tmpfs = s.settingFor(mapping)
	mode := r.setting.Mode
	givesUnasked := mode == "always" || mode == "within_size" || mode == "force"
	givesOnAdvice := mode == "madvise" || mode == "advise"
	kernelLacksTHP := mode == "" && !s.Pasted

	r.eligibility = mapping.Eligibility
	r.processOff = a.process.THPDisabled
	r.refused = mapping.Advice == results.AdviceAgainst
	r.switchedOff = mode == "never" || mode == "deny" || kernelLacksTHP
	r.unadvised = !givesUnasked && (mapping.Advice == results.NoAdvice || r.refused)
	r.allocatorMisled = r.unadvised && !mapping.Shared && r.setting.TopMode == "never" && r.owner.readsTopSetting()
	switch {
	case r.processOff:
		r.cause = results.ProcessOff
	case r.refused:
		r.cause = results.AdvisedAgainst
	case r.switchedOff && mapping.Shared:
		r.cause = results.ShmemOff
	case r.switchedOff:
		r.cause = results.HostOff
	case r.unadvised && givesOnAdvice:
		r.cause = results.NotAdvised
	case r.unadvised && mapping.Eligibility == results.Ineligible && !mapping.Shared:
		r.cause = results.NotAdvised // The mode is not known, but it is not "always".
	case mapping.Eligibility == results.Eligible:
		r.cause = results.NotYet
	case mapping.Eligibility == "" && (givesUnasked || givesOnAdvice && mapping.Advice == results.AdviceFor):
		r.cause = results.NotYet
	default:
		r.cause = results.UnknownCause
	}
	if r.cause == results.NotYet {
		r.unadvised = false
		r.forked = !mapping.Shared && mapping.ProportionalBytes > 0 && mapping.ProportionalBytes < mapping.ResidentBytes/4*3
	}
}
