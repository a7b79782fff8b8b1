package software

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Allocator: results.Glibc,
	Title:     "glibc",
	Libraries: []string{"libc.so.6", "libc-2."},
	Rank:      Beneath,
	IsLinkedInto: func(program File, found results.Software) bool {
		return found.Allocator == "" && program.Has(tunablesVariable+"\x00")
	},
	ReadLaunch: readTunables,
	ReadFiles:  readGlibcVersion,
	PartOf:     partOfGlibc,
	THP:        glibcTHP,
	Pool:       glibcPool,
	Cautions: map[string]string{
		topPadTunable: "With top_pad, each arena keeps up to 64 MiB that it would give back, " +
			"and takes at least one large page. It also fixes the size from which malloc maps a block, " +
			"and saves faults by itself, so not all of the gain is THP's. " +
			"The other way is " + arenaMaxTunable + "1, with which all threads wait for one lock.",
		arenaMaxTunable: "With arena_max=1, all threads allocate under one lock.",
	},
})

const (
	tunablesVariable = "GLIBC_TUNABLES"
	// hugetlbTunable is 1 for THP, 2 for the default pool, or else the size of a pool's pages.
	hugetlbTunable  = "glibc.malloc.hugetlb="
	topPadTunable   = "glibc.malloc.top_pad="
	arenaMaxTunable = "glibc.malloc.arena_max="

	// arenaBytes is the address space of each heap in a thread's arena. It is aligned to its size.
	arenaBytes = 64 * results.MiB
	// arenaPages is that size on a pool.
	arenaPages = 4

	glibcAsksForPool results.Trait = "glibc-asks-for-pool"
	glibcPadsArenas  results.Trait = "glibc-pads-arenas"
)

func hugetlbSwitch(value uint64) results.Switch {
	return results.Switch(fmt.Sprint(hugetlbTunable, value))
}

func tunables(values ...string) []Variable {
	return []Variable{{Name: tunablesVariable, Value: strings.Join(values, ":"), Separator: ":"}}
}

// WithoutLargePages keeps glibc off large pages, whatever the user's own environment asks for.
func WithoutLargePages() []Variable { return tunables(hugetlbTunable + "0") }

// MallocTHP is the switch that puts the malloc of an ordinary Linux program on THP.
func MallocTHP() Variable { return tunables(string(results.GlibcAdvises))[0] }

// AdvisesThroughGlibc reports whether the variable has glibc's switch for THP. glibc 2.36 ignores it in some launches.
func AdvisesThroughGlibc(variable Variable) bool {
	return variable.Name == tunablesVariable && optionIn(variable.Value, ":", hugetlbTunable) == "1"
}

func readTunables(launch Launch, found *results.Software) {
	found.OldGlibc = libraryOf(launch.Process, "libc-2.") != "" // The file was renamed in 2.34.

	// Some versions cut the variable into pieces in place, so only the first piece has its name.
	var pieces []string
	for _, entry := range launch.Environment {
		if piece := strings.TrimPrefix(entry, tunablesVariable+"="); strings.HasPrefix(piece, "glibc.") {
			pieces = append(pieces, piece)
		}
	}
	number := func(tunable string) uint64 {
		value, _ := strconv.ParseUint(optionIn(strings.Join(pieces, ":"), ":", tunable), 0, 64) // glibc takes a bad one for 0.
		return value
	}
	if value := number(hugetlbTunable); value > 0 {
		addSwitch(found, hugetlbSwitch(value))
	}
	if number(hugetlbTunable) > 1 {
		addTrait(found, glibcAsksForPool)
	}
	if number(topPadTunable) >= uint64(arenaBytes) {
		addTrait(found, glibcPadsArenas)
	}
}

// readGlibcVersion looks for the switch itself, which came in 2.35. The loader holds the names of the tunables.
func readGlibcVersion(files Files, found *results.Software) {
	loader := files.CodeOf("ld-linux", "ld-2.", "ld64.so")
	if loader.Has("glibc.malloc.") {
		found.OldGlibc = !loader.Has(strings.TrimSuffix(hugetlbTunable, "="))
	}
}

// MayBeArena reports whether memory that starts at the address is placed as an arena is:
// aligned, and at the high addresses that the kernel chooses.
func MayBeArena(start uint64) bool {
	return start%uint64(arenaBytes) == 0 && start > uint64(256*results.GiB)
}

// isArena allows for full arenas that lie side by side, which the kernel shows as one mapping.
func isArena(mapping results.Mapping) bool {
	const mostMerged = 8
	showsFlags := mapping.Advice != ""
	hasFlags := mapping.Unreserved || !showsFlags && mapping.Bytes <= arenaBytes
	isData := mapping.Kind == results.AnonymousMapping && !mapping.Executable
	return isData && hasFlags && MayBeArena(mapping.Start) && mapping.Bytes <= mostMerged*arenaBytes
}

// IsFullArena reports whether an arena's heap has no room left, so that its threads have gone on in another.
func IsFullArena(mapping results.Mapping) bool {
	const mostLeft = results.MiB
	return mapping.Bytes.RoundUp(arenaBytes)-mapping.Bytes <= mostLeft
}

func partOfGlibc(software results.Software, mapping results.Mapping) Part {
	// Once it asks for a pool, its arenas and blocks have round sizes and no flag, also if they did not get the pool.
	isUnmarked := mapping.Kind == results.AnonymousMapping && hasTrait(software, glibcAsksForPool)
	switch {
	case mapping.Kind == results.HeapMapping:
		return Heap
	case isArena(mapping):
		return Arena
	case isUnmarked:
		return LikeMalloc
	case mapping.Kind == results.AnonymousMapping && mapping.Bytes%results.MiB != 0:
		return LikeMalloc // A block that malloc maps has a header, which takes it past any round size.
	}
	return NotOwn
}

func asksForPool(software results.Software, page, defaultPage results.Size) bool {
	const forDefaultPool = 2
	return software.Has(hugetlbSwitch(uint64(page))) || page == defaultPage && software.Has(hugetlbSwitch(forDefaultPool))
}

const oldGlibc = "Its glibc is older than the switch of 2.35, "

func glibcTHP(owner Owner, _ results.Host) Method {
	software := owner.Software
	if software.OldGlibc {
		return Method{Lack: oldGlibc + mustAdvise}
	}
	advise := string(results.GlibcAdvises)
	method := Method{Variables: tunables(advise), IsSet: software.Has(results.GlibcAdvises), TopModes: onlyUnderMadvise}
	if owner.Part != Arena {
		return method
	}
	// An arena is made accessible in steps of 128 KiB, so no large page fits when a fault comes.
	// With this much padding, the whole arena is accessible from the start.
	method.Variables = tunables(advise, fmt.Sprint(topPadTunable, uint64(arenaBytes)))
	method.Alternatives = [][]Variable{tunables(advise, arenaMaxTunable+"1")}
	method.IsSet = method.IsSet && hasTrait(software, glibcPadsArenas)
	method.WhyBasePages = "glibc grows a thread's arena in steps that are smaller than a large page, " +
		"so it is filled with base pages"
	return method
}

func glibcPool(owner Owner, host results.Host, page results.Size) Method {
	if owner.Software.OldGlibc {
		return Method{Note: oldGlibc + "so malloc cannot ask for the pool."}
	}
	method := Method{
		Variables: tunables(string(hugetlbSwitch(uint64(page)))),
		OnlyPage:  page, // The one tunable is for all of malloc's memory.
		IsSet:     asksForPool(owner.Software, page, DefaultPage(host)),
	}
	if owner.Part == Arena {
		method.PagesAtOnce = arenaPages
		method.Note = fmt.Sprintf("Each thread's arena takes %d pages at a time.", arenaPages)
	}
	return method
}
