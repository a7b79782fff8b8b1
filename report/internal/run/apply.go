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

// howToGet says how to get the size that a decision recommends, or that may be worth a trial.
func (r View) howToGet(d decision.Decision) doc.Note {
	if d.Featured == nil || analysis.IsControl(d.Featured.Pages) {
		return doc.Note{}
	}
	var note doc.Note
	switch {
	case d.Outcome == decision.Use:
		note.Label = "To get them"
	case d.Outcome == decision.Unsettled && d.Featured.Ratio().High < 1 && !d.Featured.OverLimit && !hasEasierTie(d):
		note.Label = "To try them"
	default:
		return doc.Note{}
	}

	pages := d.Featured.Pages
	switch {
	case r.Plan.Live != nil:
		note.Text, note.Command = r.lastingAdvice()
	case r.HasLargeText(pages) && pages.Size() == 0:
		note.Text, note.Command = r.textAdvice(pages)
	case r.IsProgram():
		note.Text, note.Command = r.lineAdvice(pages)
	case !r.Host.IsLinux():
		note.Text = solarisAdvice(pages, d.Regions)
	case pages.Mechanism() == results.THP:
		note.Text, note.Command = r.thpAdvice(d)
	case pages.Mechanism() == results.Hugetlb:
		note.Text = fmt.Sprintf("mmap with MAP_HUGETLB, from a pool that the whole host sets aside "+
			"and that serves nothing else; pagebench plan --shared SIZE --pages %s sizes the pool", pages)
	default:
		note.Text = "madvise(MADV_NOHUGEPAGE) on the memory, or prctl(PR_SET_THP_DISABLE) for a whole process"
	}
	return note
}

func (r View) thpAdvice(d decision.Decision) (text, command string) {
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
		command = thp.Write(thp.Private.TopKey(), string(thp.Madvise)).Command()
		text += ". glibc reads only the top-level setting, so first change that for the whole host, " +
			boot.UntilFor(r.Host, command) + ":"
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
