package run

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// isWorthGetting reports whether the decision recommends its featured size, or that size may be worth a trial.
func isWorthGetting(d decision.Decision) bool {
	if d.Featured == nil || analysis.IsControl(d.Featured.Pages) {
		return false
	}
	isLikely := d.Outcome == decision.Unsettled && d.Featured.Ratio().High < 1 && !d.Featured.OverLimit && !hasEasierTie(d)
	return d.Outcome == decision.Use || isLikely
}

// howToGet says how to get the featured size, if that is worth it.
func (r View) howToGet(d decision.Decision) doc.Note {
	if !isWorthGetting(d) {
		return doc.Note{}
	}
	note := doc.Note{Label: "To try them"}
	if d.Outcome == decision.Use {
		note.Label = "To get them"
	}
	note.Text, note.Command = r.kind().steps(d)
	return note
}

func (r regions) steps(d decision.Decision) (text, command string) {
	pages := d.Featured.Pages
	switch {
	case !r.Host.IsLinux():
		return solarisAdvice(pages, d.Regions), ""
	case pages.Mechanism() == results.THP:
		return r.thpAdvice(d)
	case pages.Mechanism() == results.Hugetlb:
		return fmt.Sprintf("mmap with MAP_HUGETLB, from a pool that the whole host sets aside "+
			"and that serves nothing else; pagebench plan --shared SIZE --pages %s sizes the pool", pages), ""
	}
	return "madvise(MADV_NOHUGEPAGE) on the memory, or prctl(PR_SET_THP_DISABLE) for a whole process", ""
}

func (r regions) thpAdvice(d decision.Decision) (text, command string) {
	pages := d.Featured.Pages
	largest := results.THP.Pages(r.Host.THPBytes)
	text = "madvise(MADV_HUGEPAGE) before the first write"
	forMalloc := pages == largest && slices.ContainsFunc(d.Regions, analysis.IsPrivate)
	setting := thp.Largest(r.Host)
	if forMalloc && setting.Mode != thp.Always {
		text += fmt.Sprintf("; for malloc, set %s (glibc 2.35 or later)", software.MallocTHP())
	}
	if shadow := r.ShadowOf(pages); shadow != "" {
		text += fmt.Sprintf(", on mappings that do not adjoin and are each too small for a larger size (%s is on)", shadow)
	}
	if r.Plan.TuneHost && slices.Contains(d.Regions, results.Shm) {
		text += "; shared memory also needs shmem_enabled=advise"
	}
	if d.Featured.Effort == decision.NeedsSwitch {
		command = r.PageSize(pages).Enable
	}
	switch {
	case command != "":
		text += ". First switch the size on, which affects the whole host " + boot.UntilFor(r.Host, command) + ":"
	case forMalloc && setting.Mode == thp.Madvise && setting.TopMode != thp.Madvise:
		topLevel := thp.Write(thp.Private.TopKey(), string(thp.Madvise))
		command = topLevel.Command()
		text += ". glibc reads only the top-level setting, so first change that for the whole host, " +
			boot.Until(r.Host, topLevel) + ":"
	}
	return text, command
}

func solarisAdvice(pages results.Pages, regions []results.Region) string {
	switch pages {
	case results.ISM:
		return "attach the segment with shmat(SHM_SHARE_MMU)"
	case results.DISM:
		return "attach the segment with shmat(SHM_PAGEABLE)"
	case results.Auto:
		return "memcntl(MC_HAT_ADVISE) with a page size of 0"
	}
	advice := fmt.Sprintf("memcntl(MC_HAT_ADVISE) with a page size of %s", pages)
	// ppgsz does not reach shared memory or later mappings. It could reach the stack, but fails if a page does not fit there.
	if slices.Contains(regions, results.Heap) {
		advice += fmt.Sprintf("; for the heap of an unchanged program, ppgsz -o heap=%s COMMAND", pages)
	}
	return advice
}
