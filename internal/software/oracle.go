package software

import (
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:  results.Oracle,
	Title:    "Oracle",
	Programs: regexp.MustCompile(`^oracle$`),
	PartOf:   partOfOracle,
	Pool:     oraclePool,
})

// oracleGranule is one of the files in which Oracle keeps its shared memory under MEMORY_TARGET.
const oracleGranule Part = "granule"

func partOfOracle(_ results.Software, mapping results.Mapping) Part {
	switch {
	case isSegment(mapping):
		return Buffer
	case mapping.Shared && strings.HasPrefix(mapping.Name, "/dev/shm/ora_"):
		return oracleGranule
	}
	return NotOwn
}

func oraclePool(owner Owner, host results.Host, _ results.Size) Method {
	method := Method{Setting: "USE_LARGE_PAGES=ONLY", OnlyPage: DefaultPage(host), IfShort: Fails}
	if owner.Part == oracleGranule {
		method.First = "Its files in /dev/shm show MEMORY_TARGET, which cannot use a pool. " +
			"First replace that and MEMORY_MAX_TARGET with SGA_TARGET and PGA_AGGREGATE_TARGET."
	}
	return method
}
