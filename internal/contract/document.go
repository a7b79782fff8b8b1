package contract

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
)

// Document is what `pagebench check` shows: the verdict, a row for each check, and then those that need more words.
func Document(checks []Result) *doc.Document {
	var document doc.Document
	document.Add("", verdict(checks), table(checks))
	document.Add("Failed", departures(checks, Fail))
	document.Add("Where this host differs", departures(checks, Differs))
	document.Add("Not tried", skipped(checks))
	return &document
}

func verdict(checks []Result) doc.Lead {
	count := map[Status]int{}
	for _, check := range checks {
		count[check.Status]++
	}
	answer := "This host does everything that pagebench relies on, as far as it could be tried."
	if count[Fail] > 0 {
		answer = "This host does not do something that pagebench relies on, so do not trust its figures here."
	}
	return doc.Lead(fmt.Sprintf("%s Of %d checks, %d pass, %d differ from the manuals, %d fail and %d could not be tried.",
		answer, len(checks), count[Pass], count[Differs], count[Fail], count[Skipped]))
}

func table(checks []Result) doc.Table {
	table := doc.Table{Columns: append([]string{"check", "status", "this host"}, manualNames...)}
	for _, check := range checks {
		observed := fmt.Sprintf("%.10s", check.Observed) // The lists below the table have all of a longer one.
		if check.Status == Skipped {
			observed = "-"
		}
		row := []string{check.Name, string(check.Status), observed}
		for _, manual := range manualNames {
			stated, isStated := check.Documented[manual]
			if !isStated {
				stated = "-"
			}
			row = append(row, string(stated))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// departures sets what the manuals state beside what was observed, for the checks of one status.
func departures(checks []Result, status Status) (list doc.List) {
	for _, check := range checks {
		if check.Status == status {
			list = append(list, doc.Item{Text: fmt.Sprintf("%s: %q; here: %s.", check.Name, check.Statement, check.Observed)})
		}
	}
	return list
}

// skipped gives one item to the checks that share a cause.
func skipped(checks []Result) (list doc.List) {
	var groups [][]Result
	groupOf := map[string]int{}
	for _, check := range checks {
		if check.Status != Skipped {
			continue
		}
		index, found := groupOf[check.Cause]
		if !found || check.Cause == "" {
			index = len(groups)
			groupOf[check.Cause] = index
			groups = append(groups, nil)
		}
		groups[index] = append(groups[index], check)
	}
	for _, group := range groups {
		var names []string
		for _, check := range group {
			names = append(names, check.Name)
		}
		list = append(list, doc.Item{Text: strings.Join(names, ", ") + ": " + group[0].Observed + "."})
	}
	return list
}
