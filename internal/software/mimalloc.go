package software

import (
	"path"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Allocator: results.Mimalloc,
	Title:     "mimalloc",
	Libraries: []string{"libmimalloc"},
	IsLinkedInto: func(program File, found results.Software) bool {
		// A runtime such as CPython may hold a copy that does not replace malloc.
		return found.Runtime == "" && program.Has("mimalloc: ") && program.Has(mimallocOldOption) && !program.Has("PYTHONMALLOC")
	},
	ReadLaunch:  readMimallocOptions,
	ReadFiles:   func(files Files, found *results.Software) { readMimallocVersion(files.CodeOf("libmimalloc"), found) },
	PartOf:      allPrivateData,
	THP:         mimallocTHP,
	Pool:        mimallocPool,
	DisablesTHP: mimallocDisablesTHP,
	Cautions: map[string]string{
		"LARGE_OS_PAGES=2": "Before 2.2, mimalloc then takes from the hugetlb pool first, " +
			"even if that is meant for another program.",
	},
})

// The options, as the code spells them. Their variables are in capitals, after MIMALLOC_.
const (
	mimallocOldOption   = "large_os_pages"       // before 2.1
	mimallocLargeOption = "allow_large_os_pages" // the pool first, and then THP
	mimallocTHPOption   = "allow_thp"            // from 2.2.7 and 3.2.8, and on by default
)

const (
	mimallocHasOldOption results.Trait = "mimalloc-before-2.1"
	// mimallocSkipsPool is for the versions in which the value 2 asks for THP alone.
	mimallocSkipsPool    results.Trait = "mimalloc-can-skip-pool"
	mimallocHasTHPOption results.Trait = "mimalloc-has-allow-thp"
	mimallocAsksForLarge results.Trait = "mimalloc-asks-for-large-pages"
	mimallocAllowsTHP    results.Trait = "mimalloc-allows-thp"
	mimallocForbidsTHP   results.Trait = "mimalloc-forbids-thp"
)

func mimallocVariable(option, value string) []Variable {
	return []Variable{{Name: "MIMALLOC_" + strings.ToUpper(option), Value: value}}
}

var mimallocFrom22 = regexp.MustCompile(`^libmimalloc[a-z-]*\.so\.(2\.([2-9]|\d\d)|[3-9])`)

func readMimallocOptions(launch Launch, found *results.Software) {
	if mimallocFrom22.MatchString(path.Base(libraryOf(launch.Process, "libmimalloc"))) {
		addTrait(found, mimallocSkipsPool)
	}
	for _, entry := range launch.Environment {
		name, value, _ := strings.Cut(strings.ToLower(entry), "=") // mimalloc ignores the case of both.
		isOff := value == "0" || value == "false" || value == "no" || value == "off"
		if !isOff && (name == "mimalloc_"+mimallocLargeOption || name == "mimalloc_"+mimallocOldOption) {
			addTrait(found, mimallocAsksForLarge)
		}
		if !isOff && name == "mimalloc_"+mimallocTHPOption {
			addTrait(found, mimallocAllowsTHP)
		}
		if isOff && name == "mimalloc_"+mimallocTHPOption {
			addTrait(found, mimallocForbidsTHP)
		}
	}
}

// readMimallocVersion goes by the options that the code has, since its file's name shows only a part of the version.
func readMimallocVersion(code File, found *results.Software) {
	if code.Has(mimallocTHPOption) {
		addTrait(found, mimallocHasTHPOption)
	}
	if code.Has(mimallocOldOption) && !code.Has(mimallocLargeOption) {
		addTrait(found, mimallocHasOldOption)
	}
}

func mimallocLargePages(software results.Software, value string) []Variable {
	if !hasTrait(software, mimallocHasOldOption) {
		return mimallocVariable(mimallocLargeOption, value)
	}
	// That version maps each thread's first 32 MiB piece by piece, and so on base pages, unless it is told not to.
	return append(mimallocVariable(mimallocOldOption, value), mimallocVariable("eager_commit_delay", "0")...)
}

// mimallocPage is the only size that its options for large pages ask for.
const mimallocPage = 2 * results.MiB

func mimallocTHP(owner Owner, host results.Host) Method {
	software := owner.Software
	if hasTrait(software, mimallocHasTHPOption) {
		// A build may have switched the default off, so the variable is worth setting even then.
		return Method{Variables: mimallocVariable(mimallocTHPOption, "1"), IsSet: hasTrait(software, mimallocAllowsTHP)}
	}
	for _, pool := range host.Pools {
		if pool.PageBytes == mimallocPage && pool.Available > 0 && !hasTrait(software, mimallocSkipsPool) {
			return Method{Lack: "The switch of this mimalloc would first take the hugetlb pool, " +
				"which may be meant for another program."}
		}
	}
	return Method{Variables: mimallocLargePages(software, "2"), IsSet: hasTrait(software, mimallocAsksForLarge)}
}

func mimallocPool(owner Owner, _ results.Host, _ results.Size) Method {
	return Method{
		Variables: mimallocLargePages(owner.Software, "1"),
		OnlyPage:  mimallocPage,
		Note:      "From 2.1, mimalloc takes 1 GiB at a time. Pages of 1G need MIMALLOC_RESERVE_HUGE_OS_PAGES instead.",
	}
}

func mimallocDisablesTHP(software results.Software) string {
	if hasTrait(software, mimallocForbidsTHP) {
		return "mimalloc does that under MIMALLOC_ALLOW_THP=0."
	}
	return ""
}
