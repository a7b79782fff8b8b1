package software

import (
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:    results.MySQL,
	Title:      "MySQL or MariaDB",
	Programs:   regexp.MustCompile(`^(mysqld|mariadbd)$`),
	ReadLaunch: readMySQLArguments,
	PartOf:     partOfMySQL,
	Pool:       mySQLPool,
	DisablesTHP: func(software results.Software) string {
		if hasTrait(software, isMariaDB) {
			return "MariaDB does that itself, once it has mapped its buffers, and has no setting against it."
		}
		return ""
	},
})

const (
	mySQLAsksForPool results.Switch = "large-pages"

	isMariaDB results.Trait = "mariadb"
)

var largePagesOption = regexp.MustCompile(`^--(loose[-_])?large[-_]pages(=(1|on|true))?$`)

func readMySQLArguments(launch Launch, found *results.Software) {
	if strings.Contains(launch.Process.Executable, "mariadbd") {
		addTrait(found, isMariaDB)
	}
	for _, argument := range launch.Arguments {
		if largePagesOption.MatchString(strings.ToLower(argument)) {
			addSwitch(found, mySQLAsksForPool)
		}
	}
}

// partOfMySQL finds the buffer pool, the log's buffers and the key caches. The server maps those itself, whatever
// its allocator. They are told from malloc's memory by a round or large size, and by having swap space reserved.
func partOfMySQL(software results.Software, mapping results.Mapping) Part {
	if mapping.HugetlbPage > 0 {
		return Buffer
	}
	if !isOutsideMalloc(mapping) || mapping.Unreserved || !mapping.Writable {
		return NotOwn
	}
	least := 4 * results.MiB
	if partOfGlibc(software, mapping) == LikeMalloc && software.Allocator == results.Glibc {
		least = 64 * results.MiB // Its large blocks have swap space reserved too, and neighbours merge.
	}
	if mapping.Bytes < least {
		return NotOwn
	}
	return Buffer
}

func mySQLPool(owner Owner, host results.Host, _ results.Size) Method {
	method := Method{
		Setting:   string(mySQLAsksForPool),
		Arguments: []string{"--" + string(mySQLAsksForPool)},
		IsSet:     owner.Software.Has(mySQLAsksForPool),
	}
	if !hasTrait(owner.Software, isMariaDB) { // MariaDB takes the largest size that a buffer fills and that has the pages.
		method.OnlyPage = DefaultPage(host)
		method.IfShort = WarnsAndFallsBack
	}
	return method
}
