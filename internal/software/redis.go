package software

import (
	"regexp"

	"github.com/pagebench/pagebench/results"
)

// All its memory comes from its allocator. Debian's server is a link to the checker.
var _ = register(Recipe{
	Runtime:             results.Redis,
	Title:               "Redis",
	Programs:            regexp.MustCompile(`^(redis|valkey)-(server|check-rdb)$`),
	GuardsAgainstAlways: true,
	DisablesTHP: func(results.Software) string {
		return "Redis does that itself when the host's mode is always; start it with --disable-thp no."
	},
})

// UnguardedByOwnAlways says what a size's own "always" does to servers that guard themselves against THP.
const UnguardedByOwnAlways = "Redis and Valkey switch THP off for themselves only if the top-level setting is always, " +
	"so under a size's own always they get it, and copy whole large pages during a snapshot."
