package diagnose

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// covered is the share from which memory counts as being on large pages. The rest is usually its unaligned ends.
const covered = 0.9

// explainer gives each area its diagnosis. A process may have tens of thousands of areas, so it words each
// distinct observation once.
type explainer struct {
	System
	settings      map[string]string
	byObservation map[observation]*results.Diagnosis
	// byText makes diagnoses that read alike the same value, so that callers can compare them.
	byText     map[results.Diagnosis]*results.Diagnosis
	softwareOf map[*results.Process]string
}

// observation is what was seen of an area, in a form that can be compared.
type observation struct {
	cause    results.MappingCause // empty if it depends on the settings
	software string
	recipe   *software.Recipe
	part     software.Part

	kind        results.MappingKind
	advice      results.Advice
	eligibility results.Eligibility
	tmpfs       results.Tmpfs
	text        results.TextFile // empty unless it is a program's own code on Linux

	isShared, isProcessOff, isForked, hasHoles bool
}

func newExplainer(system System) *explainer {
	return &explainer{
		System:        system,
		settings:      remedy.SettingsFor(system.Host, system.block()),
		byObservation: map[observation]*results.Diagnosis{},
		byText:        map[results.Diagnosis]*results.Diagnosis{},
		softwareOf:    map[*results.Process]string{},
	}
}

// diagnose returns nil if the area does not lack large pages.
func (e *explainer) diagnose(a *area) *results.Diagnosis {
	if !a.lacksLargePages() {
		return nil
	}
	seen := e.observe(a)
	if known := e.byObservation[seen]; known != nil {
		return known
	}
	facts := e.factsOf(a, seen)
	cause := seen.cause
	if cause == "" {
		cause = remedy.CauseOf(e.Host, facts)
	}
	diagnosis := remedy.Explain(e.Host, cause, facts)
	text := *diagnosis
	text.Facts = nil
	if e.byText[text] == nil {
		e.byText[text] = diagnosis
	}
	e.byObservation[seen] = e.byText[text]
	return e.byObservation[seen]
}

func (a *area) lacksLargePages() bool {
	possible := a.ResidentBytes
	if a.ExtraBytes != nil { // Blocks with a page or two hold little now, but they too are waiting.
		possible += *a.ExtraBytes
	}
	return a.ResidentBytes > 0 && a.mapping.HugetlbPage == 0 && float64(a.LargeBytes) < covered*float64(possible)
}

func (e *explainer) observe(a *area) observation {
	mapping := a.mapping
	if e.softwareOf[a.process] == "" {
		e.softwareOf[a.process] = fmt.Sprint(a.process.Software)
	}
	seen := observation{
		cause:        e.causeInMapping(a),
		software:     e.softwareOf[a.process],
		recipe:       a.owner.Recipe,
		part:         a.owner.Part,
		kind:         mapping.Kind,
		advice:       mapping.Advice,
		eligibility:  mapping.Eligibility,
		isShared:     mapping.Shared,
		isProcessOff: a.process.THPDisabled,
		isForked:     !mapping.Shared && mapping.ProportionalBytes > 0 && mapping.ProportionalBytes < mapping.ResidentBytes/4*3,
		hasHoles:     a.ExtraBytes != nil && !a.IsDense(),
	}
	if mapping.Tmpfs != nil {
		seen.tmpfs = *mapping.Tmpfs
	}
	if a.isProgramText() && e.IsLinux() {
		seen.text = e.textFileOf(a)
		seen.cause = e.causeOfText(a, seen.text)
	}
	return seen
}

// causeInMapping returns the cause that no setting of Linux would change, or "".
func (s System) causeInMapping(a *area) results.MappingCause {
	mapping := a.mapping
	switch {
	case vm.IsFileBacked(mapping):
		return results.FileBacked
	case !s.IsLinux() && mapping.Unreserved && !mapping.Shared:
		return results.AdvisedAgainst
	case s.isTooSmall(a):
		return results.TooSmall
	case !s.IsLinux():
		return results.UnknownCause
	case mapping.HeldBytes > 0 && a.ExtraBytes != nil && mapping.HeldBytes >= *a.ExtraBytes:
		return results.PartlyUnmapped
	case s.mayBeHeld(a):
		return results.UnknownCause
	}
	return ""
}

// isTooSmall also holds if all that is left on base pages is at the ends. Linux aligns a shared mapping by itself
// once it may have large pages, so there only the length counts.
func (s System) isTooSmall(a *area) bool {
	if a.mapping.Shared {
		return a.Bytes < s.block()
	}
	inner := vm.SpanOfExtent(a.mapping.Extent).Inner(s.block()).Size()
	onlyEdgesLeft := a.mapping.EdgeBytes > 0 && a.LargeBytes > 0 && a.LargeBytes+a.mapping.EdgeBytes >= a.ResidentBytes
	return inner == 0 || a.LargeBytes >= inner || onlyEdgesLeft
}

func (e *explainer) factsOf(a *area, seen observation) results.MappingFacts {
	facts := results.MappingFacts{
		Kind:               seen.kind,
		Shared:             seen.isShared,
		Advice:             seen.advice,
		Eligibility:        seen.eligibility,
		Tmpfs:              a.mapping.Tmpfs,
		Forked:             seen.isForked,
		HasHoles:           seen.hasHoles,
		Software:           a.process.Software,
		Owner:              a.owner.Name(),
		Part:               string(seen.part),
		ProcessOff:         seen.isProcessOff,
		LargePageBytes:     e.block(),
		Settings:           e.settings,
		ScanBytesPerSecond: e.ScanBytesPerSecond,
		Pasted:             e.Pasted,
	}
	if seen.text.Path != "" {
		facts.Text = &seen.text
	}
	if !a.owner.IsRuntime() || !software.PoolsItself(a.process.Software) {
		return facts
	}
	facts.PoolNeed = software.PoolPages(*a.process, e.Host)
	page := software.DefaultPage(e.Host)
	for _, mapping := range a.process.Mappings {
		if mapping.HugetlbPage == page {
			facts.PoolHeld += uint64(mapping.Bytes / page)
		}
	}
	return facts
}

// ProcessOff is the diagnosis for a process of which only the status is known.
func ProcessOff() *results.Diagnosis {
	return remedy.Explain(results.Host{OS: "linux"}, results.ProcessOff, results.MappingFacts{ProcessOff: true, Pasted: true})
}
