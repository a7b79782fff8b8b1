package plan

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// headline is the headline of a plan for one host or several.
func headline(fleet *capacity.Fleet) string {
	if len(fleet.Members) == 1 {
		return planHeadline(fleet.Members[0].Plan) + outlookSentence(fleet.Members[0])
	}
	var sizes []results.Pages
	for _, group := range fleet.Groups {
		sizes = lists.AppendNew(sizes, group[0].Chosen.Pages)
	}
	answer := fmt.Sprintf("Use %s on these %d hosts", words.List(words.Strings(sizes), "or"), len(fleet.Members))
	today := capacity.TotalsIn(0, fleet.Members)
	if today.Saving != nil && today.Saving.Float() > 0 {
		answer += fmt.Sprintf(", which saves up to %s in all", today.Saving.Rounded())
	}
	full, baseFull := capacity.FirstFull(fleet.Members)
	switch {
	case full == 0:
		return fmt.Sprintf("%s. The load does not fit on %d of them now.", answer, len(fleet.Members)-today.Fitting)
	case fleet.Years == 0:
		return answer + ". The load fits on all of them."
	case full == capacity.Never:
		answer += fmt.Sprintf(". The load fits on all of them for %s", words.Count(fleet.Years, "year"))
	default:
		answer += fmt.Sprintf(". The first runs out %s (month %d)", whenFull(fleet.Outlook, full), full)
	}
	if bought := timeBought(fleet.Outlook, full, baseFull); bought != "" {
		answer += fmt.Sprintf("; on base pages one runs out %s, so large pages buy %s", whenFull(fleet.Outlook, baseFull), bought)
	}
	return answer + "."
}

// fleetWarnings gives each kind of warning once, with the hosts that have it.
func fleetWarnings(fleet *capacity.Fleet) (warnings []warningRow) {
	var all []finding.OnHosts
	for _, member := range fleet.Members {
		all = finding.AddHost(all, member.Host.Name, member.Warnings)
	}
	for _, warning := range all {
		where := fmt.Sprintf("On %d hosts, such as %s: ", len(warning.Hosts), warning.Hosts[0])
		if warning.Code() == capacity.SegmentSizeCode || warning.Code() == capacity.SameHostCode {
			where = "" // They are about no one host.
		} else if len(warning.Hosts) == 1 {
			where = fmt.Sprintf("On %s: ", warning.Hosts[0])
		}
		warnings = append(warnings, warningRow{warning.Code(), where + warning.String()})
	}
	return warnings
}

func fleetNotes(fleet *capacity.Fleet) (notes doc.Notes) {
	first := fleet.Members[0]
	if first.Full != capacity.Never {
		const mostNamed = 3
		var names []string
		for _, member := range fleet.Members {
			if member.Full == first.Full {
				names = append(names, member.Host.Name)
			}
		}
		text := fmt.Sprintf("%s, %s.", words.Some(names, mostNamed), whenFull(fleet.Outlook, first.Full))
		notes = append(notes, doc.Note{Label: "First full", Text: text})
	}
	for _, warning := range fleetWarnings(fleet) {
		if warning.Code != capacity.DoesNotFitCode && warning.Code != capacity.PoolShortCode {
			notes = append(notes, doc.Note{Label: "Warning", Text: warning.Text})
		}
	}
	return notes
}

// settingCell gives the pools' settings, as a range if the hosts of a group differ.
func settingCell(group capacity.Group) string {
	var cells []string
	for i, pool := range group[0].Chosen.Pools {
		var settings []capacity.Amount
		for _, member := range group {
			if pools := member.Reservations(*member.Chosen); i < len(pools) {
				settings = append(settings, pools[i].Total())
			}
		}
		least := slices.MinFunc(settings, capacity.Amount.Cmp)
		most := slices.MaxFunc(settings, capacity.Amount.Cmp)
		cell := fmt.Sprintf("%s × %s", most, pool.Page)
		if least.Cmp(most) != 0 {
			cell = least.String() + "–" + cell
		}
		cells = append(cells, cell)
	}
	return orNone(words.List(cells, "and"))
}

func groupTable(fleet *capacity.Fleet) doc.Table {
	table := doc.Table{Columns: []string{"group", "hosts", "memory", "pages", "pool to set now", "full", "full on base pages"}}
	for i, group := range fleet.Groups {
		full, baseFull := capacity.FirstFull(group)
		table.Rows = append(table.Rows, []string{
			fmt.Sprint(i + 1), fmt.Sprint(len(group)), group[0].RAM.Rounded(), string(group[0].Chosen.Pages), settingCell(group),
			whenFull(fleet.Outlook, full), whenFull(fleet.Outlook, baseFull),
		})
	}
	return table
}

func fleetYearTable(fleet *capacity.Fleet) doc.Table {
	table := doc.Table{
		Caption: "All hosts together, without headroom:",
		Columns: []string{"year", "pools", "page tables", "total", "saved", "hosts that fit", "fit on base pages"},
	}
	for year := range fleet.Years + 1 {
		totals := capacity.TotalsIn(year, fleet.Members)
		saved := "unknown"
		if totals.Saving != nil {
			saved = totals.Saving.Max(capacity.Amount{}).Rounded()
		}
		table.Rows = append(table.Rows, []string{
			yearName(fleet.Outlook, year), totals.InPools.Rounded(), amountOrUnknown(totals.PageTables), totals.Memory.Rounded(),
			saved, fmt.Sprint(totals.Fitting), fmt.Sprint(totals.FittingOnBase),
		})
	}
	return table
}

// memberTable lists the hosts of each group. Those that are full in the same months share a row.
func memberTable(fleet *capacity.Fleet) doc.Table {
	table := doc.Table{Columns: []string{"group", "full", "full on base pages", "hosts"}}
	for i, group := range fleet.Groups {
		for _, member := range group {
			row := []string{fmt.Sprint(i + 1), whenFull(fleet.Outlook, member.Full), whenFull(fleet.Outlook, member.BaseFull)}
			if last := len(table.Rows) - 1; last >= 0 && slices.Equal(table.Rows[last][:len(row)], row) {
				table.Rows[last][len(row)] += ", " + member.Host.Name
			} else {
				table.Rows = append(table.Rows, append(row, member.Host.Name))
			}
		}
	}
	return table
}

func fleetAnswer(fleet *capacity.Fleet) []doc.Block {
	return []doc.Block{doc.Lead(headline(fleet)), fleetNotes(fleet), groupTable(fleet), fleetYearTable(fleet)}
}

func addFleetSections(document *doc.Document, fleet *capacity.Fleet) {
	document.Add("The hosts", memberTable(fleet))
	for i, group := range fleet.Groups {
		first := group[0]
		heading := fmt.Sprintf("Group %d, by the example of %s", i+1, first.Host.Name)
		document.Add(heading, planNotes(first.Plan), optionTable(first.Plan), yearTable(first))
	}
}
