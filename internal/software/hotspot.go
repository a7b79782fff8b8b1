package software

import (
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:    results.HotSpot,
	Title:      "HotSpot",
	Libraries:  []string{"libjvm.so"},
	ReadLaunch: readHotSpotFlags,
	PartOf:     partOfHotSpot,
	THP:        hotSpotTHP,
	Pool:       hotSpotPool,
	UnknownHeap: "This JVM has no -Xmx and publishes no performance data, so only what it has mapped so far is planned for. " +
		"It needs its whole maximum heap, and 240M for code: give those as --private.",
})

const (
	hotSpotAdvises     results.Switch = "-XX:+UseTransparentHugePages"
	hotSpotAsksForPool results.Switch = "-XX:+UseLargePages"

	usesZGC results.Trait = "zgc"
	// zgcPage is the only large page that ZGC takes. With any other, it does not start.
	zgcPage = 2 * results.MiB
)

// hotSpot is what decides how much the virtual machine takes from a pool.
type hotSpot struct {
	javaFlags
	counters counters
}

func readHotSpot(launch Launch) hotSpot {
	var found hotSpot
	for _, mapping := range launch.Process.Mappings {
		if mapping.Shared && strings.Contains(mapping.Name, "/hsperfdata_") {
			found.counters = parseCounters(launch.ReadFile(mapping.Name))
		}
	}
	// Only the published flags have those from files, but they are cut off on a long command line.
	const cutAt = 1023
	published := found.counters.texts["java.rt.vmArgs"]
	found.javaFlags = strings.Fields(published)
	if len(published) >= cutAt && len(found.javaFlags) > 0 {
		found.javaFlags = found.javaFlags[:len(found.javaFlags)-1]
	}
	if len(published) >= cutAt || published == "" {
		found.javaFlags = append(found.javaFlags, javaFlagsOf(launch, "JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS")...)
	}
	return found
}

func readHotSpotFlags(launch Launch, found *results.Software) {
	machine := readHotSpot(launch)
	found.Reserves = machine.reserves()
	if machine.isOn("UseTransparentHugePages") {
		addSwitch(found, hotSpotAdvises)
	}
	if machine.isOn("UseLargePages") {
		addSwitch(found, hotSpotAsksForPool)
	}
	isZGC := machine.isOn("UseZGC")
	for _, mapping := range launch.Process.Mappings {
		isZGC = isZGC || isZGCHeap(mapping)
	}
	if isZGC {
		addTrait(found, usesZGC)
	}
}

func isZGCHeap(mapping results.Mapping) bool {
	return mapping.Shared && strings.Contains(mapping.Name, "java_heap")
}

func partOfHotSpot(_ results.Software, mapping results.Mapping) Part {
	isCodeCache := mapping.Kind == results.AnonymousMapping && mapping.Executable
	if mapping.HugetlbPage > 0 || isZGCHeap(mapping) || isJavaHeap(mapping) || isCodeCache {
		return Heap
	}
	return NotOwn
}

func hotSpotWay(variable, flags string) Method {
	return Method{Flags: flags, Variables: []Variable{{Name: variable, Value: flags, Separator: " "}}}
}

func hotSpotTHP(owner Owner, _ results.Host) Method {
	method := hotSpotWay("JAVA_TOOL_OPTIONS", string(hotSpotAdvises))
	method.IsSet = owner.Software.Has(hotSpotAdvises)
	method.TopModes = onlyUnderMadvise
	return method
}

func hotSpotPool(owner Owner, host results.Host, page results.Size) Method {
	software := owner.Software
	if hasTrait(software, usesZGC) {
		page = zgcPage
	}
	variable := "JAVA_TOOL_OPTIONS"
	flags := string(hotSpotAsksForPool)
	if page != DefaultPage(host) {
		flags += " -XX:LargePageSizeInBytes=" + page.String()
	}
	if software.Has(hotSpotAdvises) {
		// That flag overrides the one for a pool, and only this variable is read after the command line.
		variable = "_JAVA_OPTIONS"
		flags += " -XX:-UseTransparentHugePages"
	}
	method := hotSpotWay(variable, flags)
	method.IsSet = software.Has(hotSpotAsksForPool) && !software.Has(hotSpotAdvises)
	method.IfShort = WarnsAndFallsBack
	method.Note = "-Xlog:pagesize shows what it got."
	if hasTrait(software, usesZGC) {
		method.OnlyPage = zgcPage
		method.IfShort = FailsOrShrinks
		method.Note = "ZGC takes only pages of 2M."
	}
	if hasTrait(software, usesZGC) && len(software.Reserves) > 0 {
		method.Flags += " -Xms" + software.Reserves[0].Bytes.String()
		method.Note += " Without -Xms it takes them only as its heap grows, and another program may take them first."
	}
	return method
}

func (j hotSpot) policy() string { return j.counters.texts["sun.gc.policy.name"] }

// heap returns the maximum heap, or 0 if it is not known.
func (j hotSpot) heap() results.Size {
	young := results.Size(j.counters.numbers["sun.gc.generation.0.maxCapacity"])
	old := results.Size(j.counters.numbers["sun.gc.generation.1.maxCapacity"])
	switch {
	case old == 0 || old > 1024*results.TiB || young > 1024*results.TiB:
		return j.maxHeap()
	case strings.Contains(j.policy(), ":"): // Two collectors, each with a part of the heap, as in "Copy:MSC".
		return young + old
	}
	return old // In the other collectors, a generation may grow to the whole heap.
}

func (j hotSpot) codeCache() results.Size {
	if given := j.size("-XX:ReservedCodeCacheSize="); given > 0 {
		return given
	}
	if j.has("-XX:-TieredCompilation") || j.has("-XX:TieredStopAtLevel=1") || j.has("-Xint") {
		return 48 * results.MiB
	}
	return 240 * results.MiB
}

// tableDivisors lists the collector's mark bitmaps and card tables, each as the heap's size over its own.
// They are those of JDK 17. From JDK 20, G1 has one bitmap fewer.
func (j hotSpot) tableDivisors() []results.Size {
	switch {
	case j.isOn("UseZGC"):
		return nil
	case j.isOn("UseShenandoahGC"):
		return []results.Size{32, 32, 2048}
	case j.isOn("UseParallelGC"), j.policy() == "ParScav:MSC":
		return []results.Size{32, 512}
	case j.isOn("UseSerialGC"), j.policy() == "Copy:MSC":
		return []results.Size{512}
	}
	return []results.Size{64, 64, 512, 512, 512} // G1
}

// reserves returns nothing if the maximum heap is not known.
func (j hotSpot) reserves() []results.Reserve {
	heap := j.heap()
	if heap == 0 {
		return nil
	}
	reserves := []results.Reserve{{Name: "Java heap", Bytes: heap}, {Name: "code cache", Bytes: j.codeCache()}}
	for _, divisor := range j.tableDivisors() {
		reserves = append(reserves, results.Reserve{Name: "collector's table", Bytes: heap / divisor})
	}
	return reserves
}
