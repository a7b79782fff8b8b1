// Package facts says how the hosts and settings of two runs differ.
// Start at [Of] and [Changes].
package facts

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// Facts are the things that may explain a difference in speed, by name.
type Facts map[string]string

// The names of the facts that code refers to. The kernel's settings go by their own names.
const (
	System         = "system"
	Processor      = "processor"
	Processors     = "processors"
	Virtualisation = "virtualisation"
	BasePage       = "base page"
	lockLimit      = "locked-memory limit"
	thpFlag        = "PR_SET_THP_DISABLE"
)

// Of returns a run's facts. Those that differ from minute to minute are left out.
func Of(header results.Header) Facts {
	host := header.Host
	facts := Facts{
		System:         host.OS + "/" + host.Arch,
		Processor:      host.CPU,
		Processors:     strconv.Itoa(host.CPUs),
		Virtualisation: host.Virtualisation,
		BasePage:       host.BasePageBytes.String(),
		lockLimit:      "none",
		"kernel":       host.Kernel,
		"memory":       host.MemoryBytes.Rounded(),
		"pagebench":    header.Pagebench,
		thpFlag:        strconv.FormatBool(host.THPDisabled),
	}
	if limit := host.Limits.LockedBytes; limit != nil && !host.Limits.LockExempt {
		facts[lockLimit] = limit.String()
	}
	if host.THPOnlyAdvised {
		facts[thpFlag] = "true except where advised"
	}
	maps.Copy(facts, host.Settings)
	for _, pool := range host.Pools {
		facts["pool of "+pool.PageBytes.String()] = words.Count(int(pool.Total), "page")
	}
	return facts
}

// Change is a fact with two values.
type Change struct {
	Name string `json:"name"`
	Old  string `json:"old"`
	New  string `json:"new"`
}

func (c Change) String() string { return fmt.Sprintf("%s went from %s to %s", c.Name, c.Old, c.New) }

// Changes lists, by name, the facts that differ.
func Changes(before, after Facts) []Change {
	both := maps.Clone(before)
	maps.Copy(both, after)
	var changes []Change
	for _, name := range slices.Sorted(maps.Keys(both)) {
		if before[name] != after[name] {
			changes = append(changes, Change{name, cmp.Or(before[name], "absent"), cmp.Or(after[name], "absent")})
		}
	}
	return changes
}

// Usual returns, for each fact, the value that most of the runs have.
func Usual(all []Facts) Facts {
	type fact struct{ name, value string }
	counts := map[fact]int{}
	usual := Facts{}
	for _, facts := range all {
		for name, value := range facts {
			counts[fact{name, value}]++
			if counts[fact{name, value}] > counts[fact{name, usual[name]}] {
				usual[name] = value
			}
		}
	}
	return usual
}

// List writes the changes in one line.
func List(changes []Change) string {
	var parts []string
	for _, change := range changes {
		parts = append(parts, change.String())
	}
	return strings.Join(parts, "; ")
}
