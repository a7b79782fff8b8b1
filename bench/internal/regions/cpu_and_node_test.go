package regions

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func placement(plan *Plan) string {
	if plan.Node == nil {
		return fmt.Sprint(plan.CPUs, " anywhere")
	}
	return fmt.Sprint(plan.CPUs, " on node ", *plan.Node)
}

func TestPlacementOnTwoNodes(t *testing.T) {
	usual := linuxMachine()
	withSiblings := linuxMachine()
	withSiblings.Host.Siblings = []string{"0-1", "2-3"}
	inCpuset := linuxMachine()
	inCpuset.Host.Limits.Nodes = []int{0}
	interleaved := linuxMachine()
	interleaved.Host.Limits.HasNodePolicy = true
	tests := []struct {
		machine Machine
		options Options
		want    string
	}{
		{usual, Options{}, "[3] on node 1"},
		{usual, Options{CPU: new(0)}, "[0] on node 0"},
		{usual, Options{Node: new(0)}, "[1] on node 0"},
		{usual, Options{Node: new(0), CPU: new(2)}, "[2] on node 0"},
		{usual, Options{Node: new(0), Threads: 3}, "[1 0 3] on node 0"},
		{usual, Options{CPU: new(0), Threads: 2}, "[0 1] on node 0"},
		{usual, Options{Size: 6 * gib}, "[3] anywhere"},
		{withSiblings, Options{Threads: 4}, "[3 1 2 0] anywhere"},
		{interleaved, Options{}, "[3] anywhere"},
		{interleaved, Options{Node: new(0)}, "[1] on node 0"},
		{withSiblings, Options{Threads: 2, Node: new(1)}, "[3 2] on node 1"},
		{inCpuset, Options{}, "[1] on node 0"},
		{inCpuset, Options{CPU: new(3)}, "[3] on node 0"},
	}
	for _, test := range tests {
		plan := planOn(t, test.machine, test.options)
		if got := placement(plan); got != test.want {
			t.Errorf("%s, want %s", got, test.want)
		}
		if (plan.Node == nil) != strings.Contains(fmt.Sprint(plan.Notes), "not kept on one node") {
			t.Errorf("%s has the notes %q", test.want, plan.Notes)
		}
	}
	if _, err := NewPlan(Options{Node: new(1)}, inCpuset); !strings.Contains(fmt.Sprint(err), "keeps this process off node 1") {
		t.Errorf("a node outside the cpuset: %v", err)
	}
}

func TestANodeWithoutMemoryUsesTheNearest(t *testing.T) {
	machine := linuxMachine()
	machine.Host.Nodes = append(machine.Host.Nodes, results.Node{ID: 8, CPUs: "4", Distances: []int{32, 12, 10}})
	machine.CPUs = []int{4}
	if got := placement(planOn(t, machine, Options{})); got != "[4] on node 1" {
		t.Error(got)
	}
}

func TestThreadsStayOnOneKindOfCore(t *testing.T) {
	machine := linuxMachine()
	machine.CPUs = []int{0, 1, 2, 3, 4, 5}
	machine.Host.Nodes = nil
	machine.Host.Siblings = []string{"0-1", "2-3"}
	machine.Host.CoreKinds = []results.CoreKind{{Name: "performance cores", CPUs: "0-3"}, {Name: "efficiency cores", CPUs: "4-5"}}
	for want, options := range map[string]Options{"[3]": {}, "[3 1 2]": {Threads: 3}, "[4 5]": {CPU: new(4), Threads: 2}} {
		if got := fmt.Sprint(planOn(t, machine, options).CPUs); got != want {
			t.Errorf("processors = %s, want %s", got, want)
		}
	}
	plan := planOn(t, machine, Options{Threads: 6})
	if fmt.Sprint(plan.CPUs) != "[3 1 2 0]" || !strings.Contains(fmt.Sprint(plan.Notes), "cut from 6 to 4") {
		t.Errorf("six threads: %v, %q", plan.CPUs, plan.Notes)
	}
}

func TestThePoolOfTheProcessorsNodeIsGrown(t *testing.T) {
	plan := planOn(t, linuxMachine(), Options{CPU: new(0), TuneHost: true, Pages: []results.Pages{"hugetlb:2M"}})
	want := results.Setting{File: "/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages", Value: "32"}
	if len(plan.Changes) != 1 || plan.Changes[0].Setting != want {
		t.Errorf("changes = %+v", plan.Changes)
	}
}
