package compose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/capacity"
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
		for _, part := range partsToSet(pool) {
			counts = append(counts, pageCount(part.Setting())+size+part.place)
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

// poolPart is a pool that has a setting of its own: the host's, or one node's.
type poolPart struct {
	capacity.Sizing
	place string
}

func partsToSet(pool capacity.Reservation) (parts []poolPart) {
	if pool.Nodes == nil {
		return []poolPart{{Sizing: pool.Sizing}}
	}
	for _, node := range pool.Nodes {
		if !node.Need.IsZero() {
			parts = append(parts, poolPart{node.Sizing, fmt.Sprint(" on node ", node.Node)})
		}
	}
	return parts
}

func pageCount(pages capacity.Amount) string {
	if pages.Cmp(capacity.Of(uint64(1))) == 0 {
		return "1 page"
	}
	return pages.String() + " pages"
}

// PlanReasons says why, and what follows.
func PlanReasons(plan *capacity.Plan) (reasons []string) {
	for _, note := range planNotes(plan) {
		reasons = append(reasons, note.Text)
	}
	return reasons
}

func planNotes(plan *capacity.Plan) doc.Notes {
	notes := doc.Notes{
		{Label: "Pool", Text: poolNote(plan)},
		{Label: "Why", Text: whyNote(plan)},
		{Label: "Memory", Text: memoryNote(plan)},
		{Label: "Locking", Text: lockNote(plan)},
		{Label: "Program", Text: plan.ProgramSetting(*plan.Chosen)},
	}
	return slices.DeleteFunc(notes, func(note doc.Note) bool { return note.Text == "" })
}

// poolNote sets the need against the pools that the host has. It is empty if the setting is just the need.
func poolNote(plan *capacity.Plan) string {
	var sentences []string
	for i, pool := range plan.Reservations(*plan.Chosen) {
		need := plan.Chosen.Pools[i].Pages()
		if !pool.Held.IsZero() {
			share := words.Percent(min(1, pool.Held.Float()/need.Float()))
			sentences = append(sentences, fmt.Sprintf("It is on %s pages for %s already.", pool.Page, share))
		}
		if pool.Nodes == nil && (!pool.Present.IsZero() || pool.Setting().Cmp(need) != 0) {
			sentences = append(sentences, sizingSentence(plan, fmt.Sprintf("The pool of %s pages", pool.Page), pool.Sizing))
		}
		for _, node := range pool.Nodes {
			if !node.Need.IsZero() {
				name := fmt.Sprintf("Node %d's pool of %s pages", node.Node, pool.Page)
				sentences = append(sentences, sizingSentence(plan, name, node.Sizing))
			}
		}
		isUnbound := plan.Load.Live == nil && len(plan.Load.Nodes) == 0
		if isUnbound && len(plan.NeedByNode(*plan.Chosen, pool.Page)) > 1 && i == 0 {
			sentences = append(sentences, "The kernel spreads a pool evenly over the nodes; if the load is bound, give --nodes.")
		}
	}
	return strings.Join(sentences, " ")
}

func sizingSentence(plan *capacity.Plan, pool string, sizing capacity.Sizing) string {
	sentence := fmt.Sprintf("%s has %s", pool, sizing.Present)
	if !sizing.OtherPrograms().IsZero() {
		sentence += fmt.Sprintf(", and other programs use or have reserved %s", sizing.OtherPrograms())
	}
	if !sizing.Orphans.IsZero() {
		sentence += fmt.Sprintf(", and orphans hold %s", sizing.Orphans)
	}
	if sizing.Enough().Cmp(sizing.Present) <= 0 {
		return sentence + ", which leaves enough."
	}
	sentence += fmt.Sprintf(". It needs %s, which is %s more", sizing.Enough(), sizing.Enough().Minus(sizing.Present))
	if plan.Headroom > 0 {
		sentence += fmt.Sprintf(", with %g%% headroom", 100*plan.Headroom)
	}
	return sentence + "."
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

// Assumptions lists all that a plan takes for granted.
func Assumptions(fleet *capacity.Fleet) []string {
	plan := fleet.Members[0].Plan
	growth := fmt.Sprintf("Every mapping grows by %.6g%%, which is in all figures.", 100*plan.Growth)
	if fleet.Years > 0 {
		growth = fmt.Sprintf("Every mapping grows by %.6g%% a year, compounded monthly from %s, "+
			"and the count of processes stays. The settings are for today.", 100*fleet.YearlyGrowth, monthName(fleet.Outlook, 0))
	}
	all := []string{
		hostAssumption(fleet) + "; nothing is kept back for the kernel or the file cache.",
		fmt.Sprintf("%s Headroom is %.6g%%; it is only in what fits, and in settings.", growth, 100*plan.Headroom),
		"Each mapping is rounded up to whole pages; on THP, its tail stays on base pages. " +
			"One that is smaller than a pool's page goes on a smaller pool, unless it is the largest.",
		"Private memory goes on a pool only if nothing is shared, if it is on one now, or if it is asked for.",
	}
	if plan.Load.Live != nil {
		all = append(all,
			"A pool holds the shared anonymous and System V segments and the heaps that are at least one page large. "+
				"The rest stays on base pages, at what it has resident now. A further process costs what the average one does.",
			"Each process needs its own copy of a private mapping, since it may write to all of it after a fork.")
	} else {
		all = append(all,
			fmt.Sprintf("Each process, of %d, maps %s shared and %s of its own, side by side.",
				plan.Load.Processes, listAreas(plan.Load, true), listAreas(plan.Load, false)),
			"The locked-memory limit is for mlock of those mappings. mlockall needs the process's whole address space.",
			"Pool pages that are in use now are other programs'. If this load runs already, plan with --pid.")
	}
	if plan.Options[0].PageTables == nil {
		return append(all, "This platform's translation structures have no sound model here, "+
			"so they are unknown, and are left out of the totals.")
	}
	return append(all, "Page tables are the worst case: every process touches everything, and none shares a table. "+
		"Private THP saves none; shared THP saves only at its largest size, with shmem_enabled on. SPARC's TSB is left out.")
}

func hostAssumption(fleet *capacity.Fleet) string {
	if len(fleet.Members) > 1 {
		return "Each host is as its run file saw it, and has the whole load. The load has the host's memory to itself"
	}
	plan := fleet.Members[0].Plan
	host := plan.Host
	about := fmt.Sprintf("The host is %s, %s/%s with %s base pages.", hostName(host), host.OS, host.Arch, host.BasePageBytes)
	if plan.Unseen {
		about += " It is taken to have this one's kernel and page sizes, and no pool yet."
	}
	return fmt.Sprintf("%s The load has %s of memory to itself", about, plan.Room(*plan.Chosen).Rounded())
}

func listAreas(load capacity.Load, shared bool) string {
	var parts []string
	for _, area := range load.Areas {
		if area.Shared != shared {
			continue
		}
		part := fmt.Sprintf("%d × %s", area.Count, area.Bytes)
		if area.Pages != "" {
			part += " on " + string(area.Pages)
		}
		parts = append(parts, part)
	}
	return cmp.Or(words.List(parts, "and"), "nothing")
}

// planAnswer is the engineer's answer.
func planAnswer(fleet *capacity.Fleet) []doc.Block {
	if len(fleet.Members) > 1 {
		return fleetAnswer(fleet)
	}
	plan := fleet.Members[0].Plan
	return []doc.Block{doc.Lead(PlanAnswer(fleet)), slices.Concat(planNotes(plan), planWarnings(plan))}
}

// PlanSummary is the first screen of a capacity plan.
func PlanSummary(fleet *capacity.Fleet) *doc.Document {
	first := fleet.Members[0]
	blocks := planAnswer(fleet)
	details := "the assumptions"
	if first.Measured != nil {
		details = "the start-up times and assumptions"
	}
	if len(fleet.Members) > 1 {
		details = "each group and host"
	} else {
		blocks = append(blocks, yearTable(first), optionTable(first.Plan))
	}
	next := doc.Paragraph("Nothing was applied. --emit prints the settings, and --details " + details + ".")
	document := new(doc.Document)
	document.Add("Answer", append(blocks, next)...)
	return document
}

func planTitle(fleet *capacity.Fleet) string {
	if len(fleet.Members) > 1 {
		return fmt.Sprintf("Capacity plan for %d servers", len(fleet.Members))
	}
	return "Capacity plan for " + fleet.Members[0].Host.Name
}

const nothingApplied = "Nothing was applied; --emit prints the settings."

// Plan is the whole report on a capacity plan, for an engineer.
func Plan(fleet *capacity.Fleet) *doc.Document {
	document := &doc.Document{Title: planTitle(fleet), Subtitle: nothingApplied}
	document.Add("Answer", planAnswer(fleet)...)
	addPlanSections(document, fleet)
	return document
}

// PlanWithBrief puts a manager's summary before that.
func PlanWithBrief(fleet *capacity.Fleet) *doc.Document {
	document := &doc.Document{Title: planTitle(fleet), Subtitle: "This is a plan. Nothing has been changed."}
	document.Add("Summary", briefBlocks(fleet)...)
	document.Add("For the engineer", append(planAnswer(fleet), doc.Paragraph(nothingApplied))...)
	addPlanSections(document, fleet)
	return document
}

func addPlanSections(document *doc.Document, fleet *capacity.Fleet) {
	first := fleet.Members[0]
	if len(fleet.Members) > 1 {
		addFleetSections(document, fleet)
	} else {
		document.Add("Each year", yearTable(first))
		document.Add("Each page size", optionTable(first.Plan), memoryFigure(first.Plan), startUpTable(first.Plan))
		document.Add("The processes now", liveTable(first.Plan))
	}
	document.Add("Assumptions", doc.Items(Assumptions(fleet)...))
}
