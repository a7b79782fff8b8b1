// Package finding has what a report tells its reader beside the figures. Start at [Finding].
//
// Each finding on a run has a file named finding_*.go in run/analysis, with its code, its test and its words.
// Those on a plan are in plan/capacity/warnings.go.
package finding

import (
	"slices"

	"github.com/pagebench/pagebench/report/internal/lists"
)

// Finding is something that the reader should know.
type Finding interface {
	Code() Code
	String() string // whole sentences
}

// Code names a kind of finding. Scripts match on it.
type Code string

// Plain returns a finding that has no figures, such as a sentence from the run file.
func Plain(code Code, text string) Finding { return plain{code, text} }

type plain struct {
	code Code
	text string
}

func (p plain) Code() Code     { return p.code }
func (p plain) String() string { return p.text }

// Warning is a finding that belongs on a run's first screen.
type Warning interface {
	Finding
	Urgency() Urgency
}

// Urgency orders the warnings. The first is the most urgent.
type Urgency int

// The urgencies. The first three come before the advice, and the others after it.
const (
	Harm          Urgency = iota // the run may have harmed its host
	OtherQuestion                // it measured something other than what the user meant
	Confounded                   // something besides the pages differed between the samples
	Failure                      // some of it did not run
	OtherPages                   // some of it did not get its pages
	Noise                        // something disturbed its timings
)

// Warnings returns the findings that have one of the urgencies, in that order.
func Warnings(findings []Finding, urgencies ...Urgency) (warnings []Finding) {
	for _, urgency := range urgencies {
		for _, found := range findings {
			if warning, isWarning := found.(Warning); isWarning && warning.Urgency() == urgency {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}

// OnHosts is one kind of finding, in the words of the first host that has it.
type OnHosts struct {
	Finding
	Hosts []string
}

// AddHost adds a host's findings to those of earlier hosts. It names the host once for each code.
func AddHost(all []OnHosts, host string, findings []Finding) []OnHosts {
	for _, alike := range lists.GroupBy(findings, Finding.Code) {
		i := slices.IndexFunc(all, func(earlier OnHosts) bool { return earlier.Code() == alike[0].Code() })
		if i < 0 {
			i = len(all)
			all = append(all, OnHosts{Finding: alike[0]})
		}
		all[i].Hosts = append(all[i].Hosts, host)
	}
	return all
}
