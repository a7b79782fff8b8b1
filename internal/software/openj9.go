package software

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/results"
)

var _ = register(Recipe{
	Runtime:     results.Runtime("openj9"),
	Title:       "OpenJ9",
	Libraries:   []string{"libj9vm"},
	Rank:        Above, // It has a libjvm.so too.
	ReadLaunch:  readOpenJ9Flags,
	PartOf:      partOfOpenJ9,
	THP:         openJ9THP,
	Pool:        openJ9Pool,
	UnknownHeap: "This JVM has no -Xmx, so only what it has mapped so far is planned for. Give its maximum heap as --private.",
})

const (
	openJ9Variable = "OPENJ9_JAVA_OPTIONS"

	openJ9RefusesTHP  results.Switch = "-XX:-TransparentHugePage"
	openJ9AsksForPool results.Switch = "-Xlp"
)

func readOpenJ9Flags(launch Launch, found *results.Software) {
	flags := javaFlagsOf(launch, "JAVA_TOOL_OPTIONS", openJ9Variable, "JDK_JAVA_OPTIONS")
	if flags.has(string(openJ9RefusesTHP)) && !flags.isOn("TransparentHugePage") {
		addSwitch(found, openJ9RefusesTHP)
	}
	for _, flag := range flags {
		if strings.HasPrefix(flag, string(openJ9AsksForPool)) {
			addSwitch(found, openJ9AsksForPool)
		}
	}
	if heap := flags.maxHeap(); heap > 0 {
		found.Reserves = []results.Reserve{{Name: "Java heap", Bytes: heap}}
	}
}

func partOfOpenJ9(_ results.Software, mapping results.Mapping) Part {
	if mapping.HugetlbPage > 0 || isJavaHeap(mapping) && !mapping.Executable {
		return Heap
	}
	return NotOwn
}

func openJ9Way(flags string) Method {
	return Method{Flags: flags, Variables: []Variable{{Name: openJ9Variable, Value: flags, Separator: " "}}}
}

func openJ9THP(owner Owner, _ results.Host) Method {
	method := openJ9Way("-XX:+TransparentHugePage")
	method.IsSet = !owner.Software.Has(openJ9RefusesTHP) // That is the default.
	method.TopModes = onlyUnderMadvise
	return method
}

func openJ9Pool(owner Owner, _ results.Host, page results.Size) Method {
	method := openJ9Way(fmt.Sprintf("-Xlp:objectheap:pagesize=%s,strict", page))
	method.IsSet = owner.Software.Has(openJ9AsksForPool)
	method.IfShort = Fails
	return method
}
