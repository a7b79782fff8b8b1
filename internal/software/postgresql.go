package software

import (
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:  results.PostgreSQL,
	Title:    "PostgreSQL",
	Programs: regexp.MustCompile(`^(postgres|postmaster)$`),
	PartOf: func(_ results.Software, mapping results.Mapping) Part {
		if isSegment(mapping) {
			return Buffer
		}
		return NotOwn
	},
	Pool: func(_ Owner, host results.Host, page results.Size) Method {
		method := Method{Setting: "huge_pages=on", Arguments: []string{"-c", "huge_pages=on"}, IfShort: Fails}
		if page != DefaultPage(host) {
			// PostgreSQL's units are kB, MB and GB, and it does not start on KB.
			size := "huge_page_size=" + strings.ReplaceAll(page.String(), "K", "k") + "B"
			method.Setting += " and " + size
			method.Arguments = append(method.Arguments, "-c", size)
			method.Note = "huge_page_size needs PostgreSQL 14."
		}
		return method
	},
})
