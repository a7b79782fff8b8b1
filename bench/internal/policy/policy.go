// Package policy turns the switches that put an unmodified program on a page size into its environment,
// and into the words of a shell. Start at [For].
package policy

import (
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// Switch is the variables of one allocator or runtime.
type Switch []software.Variable

// Policy is how a page size is asked for. The zero value changes nothing.
type Policy struct {
	// Variant is the user's own variables for this arm. The switches are added to them.
	Variant   []software.Variable
	Switches  []Switch
	ForbidTHP bool
	Pages     results.Pages // to tell the user's scripts; empty for none
}

// For returns the policy for a page size that the host has.
// used is the software of the program's processes as the user runs it, the largest first.
func For(pages results.Pages, host results.Host, used []results.Software) Policy {
	p := Policy{Pages: pages.Requested()}
	switch {
	case p.Pages == results.Default:
		return p
	case !host.IsLinux():
		return p.With(software.MPSS(pages.Size()))
	case pages.Mechanism() == results.Plain:
		p.ForbidTHP = true
		return p.With(software.WithoutLargePages())
	}
	if len(used) == 0 {
		used = []results.Software{{}}
	}
	for _, ofProcess := range used {
		for _, owner := range software.Owners(ofProcess, pages) {
			method := owner.MethodFor(pages, host)
			takesSize := pages.Mechanism() == results.THP || method.Takes(pages.Size())
			if takesSize && len(method.Variables) > 0 && p.indexOf(method.Variables) < 0 {
				p = p.With(method.Variables)
			}
		}
	}
	return p
}

// With adds a switch, in place of any that sets the same variable.
func (p Policy) With(added Switch) Policy {
	p.Switches = append([]Switch(nil), p.Switches...)
	if earlier := p.indexOf(added); earlier >= 0 {
		p.Switches[earlier] = added
	} else {
		p.Switches = append(p.Switches, added)
	}
	return p
}

// Has reports whether the policy has that very switch.
func (p Policy) Has(wanted Switch) bool {
	index := p.indexOf(wanted)
	return index >= 0 && p.Switches[index][0] == wanted[0]
}

func (p Policy) indexOf(wanted Switch) int {
	for i, present := range p.Switches {
		if present[0].Name == wanted[0].Name {
			return i
		}
	}
	return -1
}

// AdvisesThroughGlibc reports whether the policy has glibc's switch for THP. glibc 2.36 ignores it in some launches.
func (p Policy) AdvisesThroughGlibc() bool {
	for _, present := range p.Switches {
		if software.AdvisesThroughGlibc(present[0]) {
			return true
		}
	}
	return false
}
