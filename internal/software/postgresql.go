package software

import (
	"fmt"
	"regexp"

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
	Pool: func(_ Owner, host results.Host, page results.Size) Way {
		way := Way{Setting: "huge_pages=on", Arguments: []string{"-c", "huge_pages=on"}, IfShort: Fails}
		if page != DefaultPage(host) {
			way.Setting += fmt.Sprintf(" and huge_page_size=%sB", page)
			way.Arguments = append(way.Arguments, "-c", fmt.Sprintf("huge_page_size=%sB", page))
		}
		return way
	},
})
