package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
)

// brief is the summary of a plan for someone who decides, and does not set anything. It has no flag and no kernel term.
type brief struct {
	*capacity.Fleet
	today     capacity.Totals
	switching []*capacity.Member // those that get large pages, and fit on them
	// saved is what those save today, as far as it is known, and savers is how many it is known for.
	saved  capacity.Amount
	savers int
}

func briefBlocks(fleet *capacity.Fleet) []doc.Block {
	b := brief{Fleet: fleet, today: capacity.TotalsIn(0, fleet.Members)}
	for _, member := range fleet.Members {
		now := member.Stages[0]
		if !member.UsesLargePages() || !now.Fits {
			continue
		}
		b.switching = append(b.switching, member)
		if now.PageTables != nil {
			b.saved = b.saved.Plus(now.Saving)
			b.savers++
		}
	}
	notes := doc.Notes{
		{Label: "Decision", Text: b.decision()},
		{Label: "Saving", Text: b.saving()},
		{Label: "Date", Text: b.date()},
		{Label: "Assumptions", Text: b.assumptions()},
	}
	return []doc.Block{doc.Lead(b.lead()), notes.NonEmpty(), b.groupTable(), growthFigure(fleet)}
}

// servers names some of the fleet's hosts.
func (b brief) servers(count int) string {
	switch {
	case len(b.Members) == 1:
		return "the server"
	case count == len(b.Members):
		return fmt.Sprintf("all %d servers", count)
	}
	return fmt.Sprintf("%d of the %d servers", count, len(b.Members))
}

func (b brief) hasSaving() bool { return b.saved.Float() > 0 }

// isInPlace reports whether the load is on its pools already.
func (b brief) isInPlace() bool {
	return !slices.ContainsFunc(b.switching, func(member *capacity.Member) bool {
		pools := member.Reservations(*member.Chosen)
		return len(pools) == 0 || pools[0].Held.IsZero()
	})
}

func (b brief) lead() string {
	tooSmall := len(b.Members) - b.today.Fitting
	full, baseFull := capacity.FirstFull(b.Members)
	var lead string
	switch {
	case b.today.Fitting == 0:
		return fmt.Sprintf("More memory is needed: this work is too large for %s today.", b.servers(tooSmall))
	case len(b.switching) == 0:
		lead = "Keep the memory settings as they are."
	case b.isInPlace():
		lead = fmt.Sprintf("Keep %s on large memory pages.", b.servers(len(b.switching)))
	default:
		lead = fmt.Sprintf("Switch %s to large memory pages.", b.servers(len(b.switching)))
	}
	var gains []string
	if b.hasSaving() {
		gains = append(gains, fmt.Sprintf("frees up to %s of memory", b.saved.Rounded()))
	}
	if bought := timeBought(b.Outlook, full, baseFull); bought != "" {
		if full != capacity.Never {
			bought = "up to " + bought // The cost of small pages is a worst case.
		}
		gains = append(gains, "puts off the first memory upgrade by "+bought)
	}
	if len(gains) > 0 {
		lead += fmt.Sprintf(" That %s.", words.List(gains, "and"))
	}
	if tooSmall > 0 {
		lead += fmt.Sprintf(" The work is too large today for %s.", b.servers(tooSmall))
	}
	return lead
}

func (b brief) decision() string {
	first := b.Members[0]
	switch {
	case b.today.Fitting == 0:
		return fmt.Sprintf("Add memory, or make the work smaller. It needs %s on a server that has %s.",
			first.WithHeadroom(first.Chosen.Memory.Total()).Rounded(), first.Stages[0].Room.Rounded())
	case len(b.switching) == 0:
		return "Nothing needs to change now."
	}
	hasNoPool := func(member *capacity.Member) bool { return len(member.Chosen.Pools) == 0 }
	pooled := slices.DeleteFunc(slices.Clone(b.switching), hasNoPool)
	if len(pooled) == 0 {
		return "Ask an administrator to turn large pages on for the application. It is a setting, and needs no new hardware."
	}
	aside := pooled[0].WithHeadroom(pooled[0].Chosen.InPools()).Rounded()
	if len(b.Members) > 1 {
		aside = fmt.Sprintf("about %s each on %s", aside, b.servers(len(pooled)))
	}
	decision := fmt.Sprintf("Ask an administrator to set aside %s for the application, as large pages. "+
		"It is a setting: it needs no new hardware, and one restart of the application.", aside)
	if b.isInPlace() {
		decision = fmt.Sprintf("The application uses them already. It needs %s set aside for that.", aside)
	}
	if b.Years > 0 && b.YearlyGrowth > 0 {
		decision += " The amount must be raised as the data grows."
	}
	return decision
}

func (b brief) saving() string {
	switch {
	case b.today.Fitting == 0:
		return "It depends on the memory that is added; plan again for that."
	case len(b.switching) == 0:
		return "None is expected from large pages. They may still make the application quicker, which this plan does not measure."
	case b.savers == 0:
		return "It cannot be worked out for this kind of system."
	case !b.hasSaving():
		return "None: the application needs no less memory on large pages."
	}
	saving := fmt.Sprintf("Up to %s today", b.saved.Rounded())
	if len(b.Members) > 1 {
		saving += fmt.Sprintf(", which is %s each on %s", b.saved.DivCeil(uint64(b.savers)).Rounded(), b.servers(b.savers))
	}
	return saving + ". With the usual small pages, the system spends that memory on keeping track of the pages."
}

func (b brief) countFullIn(month capacity.Month) int {
	return len(lists.Filter(b.Members, func(member *capacity.Member) bool { return member.Full == month }))
}

func (b brief) date() string {
	full, baseFull := capacity.FirstFull(b.Members)
	var date string
	switch {
	case full == 0:
		return fmt.Sprintf("More memory is needed now, for %s.", b.servers(b.countFullIn(0)))
	case b.Years == 0:
		date = "The work fits today; this plan does not look ahead."
	case full == capacity.Never:
		date = fmt.Sprintf("No more memory is needed up to %s, where this plan ends.", monthName(b.Outlook, b.End()))
	default:
		date = fmt.Sprintf("Memory will run out on %s by %s; have more in place well before then.",
			b.servers(b.countFullIn(full)), monthName(b.Outlook, full))
	}
	switch {
	case baseFull == 0:
		date += " With small pages, memory is too short today."
	case baseFull < full:
		date += fmt.Sprintf(" With small pages, it would run out by %s.", monthName(b.Outlook, baseFull))
	}
	if year := slices.IndexFunc(b.Members[0].Stages, capacity.Stage.IsTight); year >= 0 {
		when := "today"
		if year > 0 {
			when = "by " + monthName(b.Outlook, capacity.Month(capacity.MonthsInYear*year))
		}
		date += fmt.Sprintf(" Almost nothing is left to spare %s.", when)
	}
	return date
}

func (b brief) assumptions() string {
	first := b.Members[0]
	subject := "Each server"
	if len(b.Members) == 1 {
		subject = "The server"
	}
	data := first.Options[0].Memory.Total()
	if tables := first.Options[0].PageTables; tables != nil {
		data = data.Minus(*tables)
	}
	all := []string{fmt.Sprintf("%s runs %s with %s of data, and nothing else.",
		subject, words.Count(int(first.Load.Processes), "process"), data.Rounded())}
	if first.Growth > 0 {
		all = append(all, fmt.Sprintf("That includes %s of growth.", words.Share(first.Growth)))
	}
	if b.Years > 0 {
		all = append(all, fmt.Sprintf("The data grows by %s a year from %s; the number of processes does not.",
			words.ExactPercent(b.YearlyGrowth), monthName(b.Outlook, 0)))
	}
	if b.hasSaving() {
		all = append(all, "Every process comes to use all of the shared data, which is when small pages cost the most.")
	}
	margin := "No safety margin is included."
	if first.Headroom > 0 {
		margin = fmt.Sprintf("A safety margin of %s is included.", words.ExactPercent(first.Headroom))
	}
	return strings.Join(append(all, margin, "The figures are calculated, not measured."), " ")
}

func (b brief) groupTable() doc.Table {
	if len(b.Groups) == 1 {
		return doc.Table{}
	}
	table := doc.Table{Columns: []string{"servers", "usable memory", "full with small pages", "full with this plan"}}
	if b.Years > 0 {
		table.Columns = append(table.Columns, "time gained")
	}
	for _, group := range b.Groups {
		full, baseFull := capacity.FirstFull(group)
		row := []string{fmt.Sprint(len(group)), group[0].Stages[0].Room.Rounded()}
		row = append(row, whenFull(b.Outlook, baseFull), whenFull(b.Outlook, full))
		if b.Years > 0 {
			row = append(row, gainCell(b.Outlook, full, baseFull))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func gainCell(outlook capacity.Outlook, full, baseFull capacity.Month) string {
	if baseFull == capacity.Never && full == capacity.Never {
		return "not known"
	}
	return orNone(timeBought(outlook, full, baseFull))
}
