// Package policy knows the switches that put an unmodified program on a page size.
// Start at [For].
package policy

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

// PagesVariable tells a script which pages are wanted, so that it can configure a server itself.
const PagesVariable = "PAGEBENCH_PAGES"

// LargestUsual is the largest page that suits any program on illumos and Solaris. A larger one does not fit under
// the stack's usual limit of 8 to 10 MiB.
const LargestUsual = 4 * results.MiB

// Switch is the variables that one allocator or runtime reads.
type Switch struct {
	Variables []Variable
	// At most one of these is set. A switch with neither is for every program.
	Allocator results.Allocator
	Runtime   results.Runtime
}

// Policy is how a page size is asked for. The zero value changes nothing.
type Policy struct {
	// Variant is the user's own variables for this arm. The switches are added to them.
	Variant   []Variable
	Switches  []Switch
	ForbidTHP bool
	Pages     results.Pages // the value of PagesVariable; empty for none
}

func glibc(value uint64) Switch {
	tunables := Variable{"GLIBC_TUNABLES", fmt.Sprint("glibc.malloc.hugetlb=", value), ":"}
	return Switch{Variables: []Variable{tunables}, Allocator: results.Glibc}
}

func hotSpot(flags string) Switch {
	return Switch{Variables: []Variable{{"JAVA_TOOL_OPTIONS", flags, " "}}, Runtime: results.HotSpot}
}

// mimalloc renamed its switch in 2.1. It takes the pool if there is one, and otherwise advises THP.
var mimalloc = Switch{
	Variables: []Variable{{"MIMALLOC_ALLOW_LARGE_OS_PAGES", "1", ""}, {"MIMALLOC_LARGE_OS_PAGES", "1", ""}},
	Allocator: results.Mimalloc,
}

// jemalloc has a switch for each variable that a copy of it was seen to read. A copy that was built with a prefix
// reads only the variable with that prefix.
func jemalloc(seen []results.Software) []Switch {
	var switches []Switch
	listed := map[string]bool{"": true}
	for _, software := range append([]results.Software{{JemallocVariable: "MALLOC_CONF"}}, seen...) {
		if !listed[software.JemallocVariable] {
			listed[software.JemallocVariable] = true
			variable := Variable{software.JemallocVariable, string(results.JemallocAdvises), ","}
			switches = append(switches, Switch{Variables: []Variable{variable}, Allocator: results.Jemalloc})
		}
	}
	return switches
}

// mpssLibrary advises a program's heap and stack on illumos and Solaris.
const mpssLibrary = "mpss.so.1"

func mpss(size results.Size) Switch {
	variables := []Variable{{"LD_PRELOAD", mpssLibrary, " "}, {"MPSSHEAP", size.String(), ""}}
	if size <= LargestUsual {
		variables = append(variables, Variable{"MPSSSTACK", size.String(), ""})
	}
	return Switch{Variables: variables}
}

// For returns the policy for a page size that the host has. seen is the software that the program is known to use.
func For(pages results.Pages, host results.Host, seen []results.Software) Policy {
	p := Policy{Pages: pages.Requested()}
	size := pages.Size()
	switch {
	case p.Pages == results.Default:
	case !host.IsLinux():
		p.Switches = []Switch{mpss(size)}
	case pages.Mechanism() == results.THP:
		p.Switches = append([]Switch{glibc(1), hotSpot("-XX:+UseTransparentHugePages"), mimalloc}, jemalloc(seen)...)
	case pages.Mechanism() == results.Hugetlb:
		p.Switches = []Switch{glibc(uint64(size)), hotSpot("-XX:+UseLargePages -XX:LargePageSizeInBytes=" + size.String()),
			mimalloc}
	default:
		p.Switches = []Switch{glibc(0)}
		p.ForbidTHP = true
	}
	return p
}

// isReadBy reports whether the switch may reach a program. A program of unknown make may hold any allocator.
func (s Switch) isReadBy(software results.Software) bool {
	switch {
	case s.Runtime != "":
		return s.Runtime == software.Runtime
	case s.Allocator == results.Jemalloc && software.Allocator == results.Jemalloc:
		return s.Variables[0].Name == software.JemallocVariable
	}
	isUnknown := software.Allocator == "" && software.Runtime != results.GoRuntime
	return s.Allocator == "" || s.Allocator == software.Allocator || isUnknown
}

// SwitchesFor returns the switches that the software reads. A runtime's own comes before its allocator's.
func (p Policy) SwitchesFor(seen []results.Software) []Switch {
	var read []Switch
	taken := map[int]bool{}
	for _, software := range seen {
		for _, ofRuntime := range []bool{true, false} {
			for i, s := range p.Switches {
				if !taken[i] && (s.Runtime != "") == ofRuntime && s.isReadBy(software) {
					taken[i] = true
					read = append(read, s)
				}
			}
		}
	}
	return read
}

// AdvisesThroughGlibc reports whether the policy has glibc's switch for THP. glibc 2.36 ignores it in some launches.
func (p Policy) AdvisesThroughGlibc() bool {
	for _, s := range p.Switches {
		if s.Variables[0].Value == string(results.GlibcAdvises) {
			return true
		}
	}
	return false
}
