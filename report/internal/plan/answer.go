package plan

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// planHeadline is the answer for one host today. Its count of pages is the one to set.
func planHeadline(plan *capacity.Plan) string {
	chosen := *plan.Chosen
	if !plan.Fits(chosen) {
		answer := fmt.Sprintf("It does not fit: on %s it needs %s, and there is %s.",
			chosen.Pages, plan.WithHeadroom(chosen.Memory.Total()).Rounded(), plan.Room(chosen).Rounded())
		if unusable := plan.Unusable(chosen); !unusable.IsZero() {
			answer += fmt.Sprintf(" Another %s is in hugetlb pages that it would not use.", unusable.Rounded())
		}
		return answer
	}
	if len(chosen.Pools) == 0 {
		return fmt.Sprintf("Use %s pages; nothing needs reserving.", chosen.Pages)
	}
	pools := plan.Reservations(chosen)
	isOneSize := len(pools) == 1 && !chosen.PoolPages().IsZero()
	var counts []string
	var bytes capacity.Amount
	inAll := ""
	for _, pool := range pools {
		size := " of " + pool.Page.String()
		if isOneSize {
			size = ""
		}
		for _, part := range pool.Parts() {
			counts = append(counts, pageCount(part.Setting())+size+part.Place())
			bytes = bytes.Plus(part.Setting().Times(uint64(pool.Page)))
			if part.Setting().Cmp(part.Need) > 0 {
				inAll = " in all"
			}
		}
	}
	setting := fmt.Sprintf("%s%s (%s)", words.List(counts, "and"), inAll, bytes.Rounded())
	switch {
	case isOneSize && inAll != "" && !pools[0].Grows():
		return fmt.Sprintf("Use %s, and keep the present pool: %s. This load needs %s.", chosen.Pages, setting, pools[0].Need)
	case isOneSize:
		return fmt.Sprintf("Use %s, and reserve %s.", chosen.Pages, setting)
	}
	return fmt.Sprintf("Reserve %s.", setting)
}

func pageCount(pages capacity.Amount) string {
	if pages.Cmp(capacity.Of(uint64(1))) == 0 {
		return "1 page"
	}
	return pages.String() + " pages"
}

// reasons says why, and what follows.
func reasons(plan *capacity.Plan) (all []string) {
	for _, note := range planNotes(plan) {
		all = append(all, note.Text)
	}
	return all
}

func planNotes(plan *capacity.Plan) doc.Notes {
	notes := doc.Notes{
		{Label: "Pool", Text: poolNote(plan)},
		{Label: "Why", Text: whyNote(plan)},
		{Label: "Memory", Text: memoryNote(plan)},
		{Label: "Locking", Text: lockNote(plan)},
		{Label: "Program", Text: plan.ProgramSetting(*plan.Chosen)},
	}
	return notes.NonEmpty()
}

func whyNote(plan *capacity.Plan) string {
	const forSpeed = " You may still want one for speed; pagebench exec -- COMMAND measures that."
	chosen := *plan.Chosen
	base := plan.Options[0]
	least := words.Percent(capacity.Worthwhile)
	switch {
	case chosen.Pages == base.Pages && (plan.Asked || !plan.Fits(chosen)):
		return ""
	case chosen.Pages == base.Pages && plan.Pool != nil && plan.WhyNoPool() == "" && plan.Pool != plan.Chosen:
		return fmt.Sprintf("A pool would save less than %s of the memory.", least) + forSpeed
	case chosen.Pages == base.Pages && plan.WhyNoPool() != "":
		return plan.WhyNoPool()
	case chosen.Pages == base.Pages:
		return fmt.Sprintf("No larger size suits the rest of this load: it would hold nothing, or waste more than %s.", least)
	case chosen.PageTables == nil:
		return fmt.Sprintf("Rounding up to these pages wastes %s. "+
			"What they save in translation structures is unknown on this platform.",
			chosen.Waste.Rounded())
	case len(chosen.Pools) > 0 && !plan.SavesMemory(chosen):
		return "A pool saves this load little or no memory." + forSpeed
	}
	own, others, basis := chosen.PageTables, base.PageTables, "at worst"
	if chosen.Expected != nil {
		own, others, basis = chosen.Expected, base.Expected, "as the memory is used now"
	}
	reason := fmt.Sprintf("Page tables take %s against %s on %s, %s, and rounding wastes %s",
		own.Rounded(), others.Rounded(), base.Pages, basis, chosen.Waste.Rounded())
	if saving := plan.Saving(chosen); saving.Float() > 0 {
		reason += ": a saving of " + saving.Rounded()
	}
	return reason + "."
}

func memoryNote(plan *capacity.Plan) string {
	chosen := *plan.Chosen
	if !plan.Fits(chosen) {
		return "For a host with more, give --ram or --from."
	}
	note := fmt.Sprintf("It needs at most %s of the %s there is", chosen.Memory.Total().Rounded(), plan.Room(chosen).Rounded())
	if nodes := plan.Load.Nodes; len(nodes) > 0 && !plan.RAMGiven {
		note += " on its nodes"
	}
	if !plan.Unusable(chosen).IsZero() {
		note += ", without the pool pages that it does not use"
	}
	note += "."
	var private, buffers capacity.Amount
	var reserves []string
	for i, area := range plan.Load.Areas {
		if area.Kind == capacity.Buffer {
			buffers = buffers.Plus(plan.BytesOf(chosen, i))
			continue
		}
		if !area.Shared && area.Pages == "" && chosen.Placed[i].Mechanism() != results.Hugetlb && area.Kind != capacity.Reserve {
			private = private.Plus(plan.BytesOf(chosen, i))
		}
		if area.Kind == capacity.Reserve && len(reserves) < 2 && !plan.BytesOf(chosen, i).IsZero() {
			reserves = append(reserves, fmt.Sprintf("%s (%s)", area.Name, area.Bytes.Rounded()))
		}
	}
	if len(reserves) > 0 {
		note += fmt.Sprintf(" That has the whole %s, which it would take from a pool at once.", words.List(reserves, "and"))
	}
	if !buffers.IsZero() {
		note += fmt.Sprintf(" That has the %s of buffers that it has mapped in order to fill them.", buffers.Rounded())
	}
	if !chosen.PoolPages().IsZero() && !private.IsZero() {
		note += fmt.Sprintf(" Its %s of private memory stays on base pages; --private SIZE@%s plans for it too.",
			private.Rounded(), chosen.Pages)
	}
	return note
}

// lockNote speaks only of a process that has memory locked now.
func lockNote(plan *capacity.Plan) string {
	limit := plan.LockLimit(*plan.Chosen)
	if limit.Locked == 0 {
		return ""
	}
	note := fmt.Sprintf("It has %s locked, and needs a limit of %s", limit.Locked.Rounded(), limit.Need.Rounded())
	if limit.LocksAll {
		note += ": under mlockall that is its address space, with room to grow"
	}
	return fmt.Sprintf("%s. Its limit is %s.", note, limit.Present)
}

// planWarnings leaves out the warnings that the answer gives already.
func planWarnings(plan *capacity.Plan) (notes doc.Notes) {
	for _, warning := range plan.Warnings {
		inAnswer := warning.Code() == capacity.DoesNotFitCode || warning.Code() == capacity.PoolShortCode ||
			warning.Code() == capacity.MemlockTooLowCode && lockNote(plan) != ""
		if !inAnswer {
			notes = append(notes, doc.Note{Label: "Warning", Text: warning.String()})
		}
	}
	return notes
}
