package listing

import (
	"fmt"
	"io"
	"strings"

	"github.com/pagebench/pagebench/internal/contract"
)

// Checks writes the verdict, a row for each check, and then those that need more words.
func Checks(w io.Writer, checks []contract.Result) error {
	count := map[contract.Status]int{}
	for _, check := range checks {
		count[check.Status]++
	}
	verdict := "This host does everything that pagebench relies on, as far as it could be tried."
	if count[contract.Fail] > 0 {
		verdict = "This host does not do something that pagebench relies on, so do not trust its figures here."
	}
	var p page
	p.wrapped("", fmt.Sprintf("%s Of %d checks, %d pass, %d differ from the manuals, %d fail and %d could not be tried.",
		verdict, len(checks), count[contract.Pass], count[contract.Differs], count[contract.Fail], count[contract.Skipped]))
	const row = "%-27s %-9s %-10.10s %-10s %-10s %-10s %s"
	p.line("\n"+row, "check", "status", "this host", "illumos", "Interix", "SmartOS", "CX/UX")
	for _, check := range checks {
		cells := []interface{}{check.Name, check.Status, check.Observed}
		if check.Status == contract.Skipped {
			cells[2] = "-"
		}
		for _, manual := range []string{"illumos", "Interix", "SmartOS", "CX/UX"} {
			if stated, states := check.Documented[manual]; states {
				cells = append(cells, stated)
			} else {
				cells = append(cells, "-")
			}
		}
		p.line(row, cells...)
	}
	p.explain(checks, contract.Fail, "Failed:")
	p.explain(checks, contract.Differs, "Where this host differs:")
	p.untried(checks)
	return p.flush(w)
}

func (p *page) explain(checks []contract.Result, status contract.Status, heading string) {
	for _, check := range checks {
		if check.Status != status {
			continue
		}
		if heading != "" {
			p.line("\n%s", heading)
			heading = ""
		}
		p.wrapped("- ", fmt.Sprintf("%s: %q; here: %s.", check.Name, check.Statement, check.Observed))
	}
}

// untried lists the skipped checks, with those that share a cause on one line.
func (p *page) untried(checks []contract.Result) {
	var groups [][]contract.Result
	groupOf := map[string]int{}
	for _, check := range checks {
		if check.Status != contract.Skipped {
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
	if len(groups) > 0 {
		p.line("\nNot tried:")
	}
	for _, group := range groups {
		var names []string
		for _, check := range group {
			names = append(names, check.Name)
		}
		p.wrapped("- ", strings.Join(names, ", ")+": "+group[0].Observed+".")
	}
}
