package software

import (
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:  results.Memcached,
	Title:    "memcached",
	Programs: regexp.MustCompile(`^memcached$`),
	ReadLaunch: func(launch Launch, found *results.Software) {
		for _, argument := range launch.Arguments {
			if argument == string(memcachedAdvises) || strings.HasPrefix(argument, "--enable-largepages") {
				addSwitch(found, memcachedAdvises)
			}
		}
	},
	PartOf: allPrivateData,
	THP: func(owner Owner, _ results.Host) Method {
		return Method{
			Flags:     string(memcachedAdvises),
			Arguments: []string{string(memcachedAdvises)},
			IsSet:     owner.Software.Has(memcachedAdvises),
			TopModes:  []thp.Mode{thp.Madvise, thp.Always},
			Note:      "It then allocates all of -m at once, and exits if the top-level setting of THP is never.",
		}
	},
})

const memcachedAdvises results.Switch = "-L"
