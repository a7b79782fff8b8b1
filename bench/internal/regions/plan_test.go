package regions

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/results"
)

type (
	Options = planning.Options
	Machine = planning.Machine
)

const mib, gib = results.MiB, results.GiB

func linuxMachine() Machine {
	limit := 5 * mib
	machine := Machine{CPUs: []int{0, 1, 2, 3}, Host: results.Host{
		OS: "linux", BasePageBytes: 4096, THPBytes: 2 * mib, MemoryBytes: 16 * gib, AvailableBytes: 8 * gib,
		Settings: map[string]string{"transparent_hugepage/enabled": "madvise"},
		Pools:    []results.Pool{{PageBytes: 2 * mib, Total: 40, Available: 40}, {PageBytes: gib}},
		Nodes: []results.Node{{ID: 0, CPUs: "0-1", MemoryBytes: 8 * gib, FreeBytes: gib},
			{ID: 1, CPUs: "2,3", MemoryBytes: 8 * gib, FreeBytes: gib, AvailableBytes: new(7 * gib),
				Pools: []results.Pool{{PageBytes: 2 * mib, Total: 40, Available: 40}}}},
		Limits: results.Limits{LockedBytes: &limit},
	}}
	for _, pages := range []results.Pages{"4K", "thp:2M", "hugetlb:2M", "hugetlb:1G"} {
		machine.Host.PageSizes = append(machine.Host.PageSizes, results.PageSize{Pages: pages, Bytes: pages.Size()})
	}
	return machine
}

func planOn(t *testing.T, machine Machine, options Options) *Plan {
	t.Helper()
	if options.Regions == nil {
		options.Regions = []results.Region{results.Mmap}
	}
	plan, err := NewPlan(options, machine)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestArms(t *testing.T) {
	for _, test := range []struct {
		options       Options
		arms, skipped string
	}{
		{Options{}, "default@64M 4K@64M thp:2M@64M hugetlb:2M@64M", "hugetlb:1G"},
		{Options{Pages: []results.Pages{"2M"}}, "thp:2M@64M hugetlb:2M@64M", ""},
		{Options{Pages: []results.Pages{"4K", "4K"}}, "4K@64M 4K#2@64M", ""},
		{Options{Pages: []results.Pages{"4K", "thp:2M"}, Size: 65 * mib}, "4K@66M thp:2M@66M", ""},
		{Options{Pages: []results.Pages{"4K", "thp:2M"}, Size: 16 * results.KiB}, "4K@16K 4K@4M thp:2M@4M", ""},
		{Options{Pages: []results.Pages{"4K", "thp:2M"}, Sizes: []results.Size{8 * mib, mib, 4 * mib}},
			"4K@1M 4K@4M thp:2M@4M 4K@8M thp:2M@8M", ""},
		{Options{Pages: []results.Pages{"default", "1G"}, TuneHost: true}, "default@64M default@2G hugetlb:1G@2G", ""},
		{Options{Pages: []results.Pages{"1G"}, TuneHost: true}, "hugetlb:1G@2G", ""},
		{Options{Pages: []results.Pages{"2M"}, Regions: []results.Region{results.Heap}}, "thp:2M@64M", "hugetlb:2M"},
	} {
		test.options.Workloads = []results.Workload{results.Chase}
		plan := planOn(t, linuxMachine(), test.options)
		var arms, skipped []string
		for _, arm := range plan.Arms {
			arms = append(arms, fmt.Sprintf("%s@%s", arm.Pages, arm.RegionBytes))
		}
		for _, skip := range plan.Skipped {
			skipped = append(skipped, string(skip.Pages))
		}
		if strings.Join(arms, " ") != test.arms || strings.Join(skipped, " ") != test.skipped {
			t.Errorf("%v: arms %v, skipped %v; want %s and %s", test.options.Pages, arms, skipped, test.arms, test.skipped)
		}
	}
}

func TestAGiantPageNeedsHalfTheAvailableMemory(t *testing.T) {
	machine := linuxMachine()
	machine.Host.AvailableBytes = 3 * gib
	plan := planOn(t, machine, Options{Pages: []results.Pages{"1G"}, TuneHost: true})
	if len(plan.Arms) != 0 || len(plan.Changes) != 0 || !strings.Contains(plan.Skipped[0].Reason, "needs 4 GiB") {
		t.Errorf("plan = %+v", plan.Plan)
	}
}

func TestEveryArmLocksTheSameWholePages(t *testing.T) {
	machine := linuxMachine()
	options := Options{Pages: []results.Pages{"4K", "thp:2M"}, Workloads: []results.Workload{results.Lock}}
	plan := planOn(t, machine, options)
	if plan.trials[plan.Arms[0]][0].LockBytes != 4*mib || plan.trials[plan.Arms[1]][0].LockBytes != 4*mib ||
		!strings.Contains(plan.Notes[0], "limit is 5M") {
		t.Errorf("under 5M: %+v, %q", plan.trials, plan.Notes)
	}
	*machine.Host.Limits.LockedBytes = 64 * results.KiB
	plan = planOn(t, machine, options)
	if len(plan.Arms) != 1 || plan.trials[plan.Arms[0]][0].LockBytes != 64*results.KiB ||
		!strings.Contains(plan.Skipped[0].Reason, "one page needs 2M") {
		t.Errorf("under 64K: %+v", plan.Plan)
	}
	machine.Host.Limits.LockExempt = true
	plan = planOn(t, machine, options)
	if plan.trials[plan.Arms[1]][0].LockBytes != 64*mib || len(plan.Notes) != 0 {
		t.Errorf("exempt: %+v", plan.Plan)
	}
}

func TestAForkNeedsAPoolForTwoCopies(t *testing.T) {
	options := Options{Pages: []results.Pages{"hugetlb:2M"}, Workloads: []results.Workload{results.Touch, results.Fork}}
	if plan := planOn(t, linuxMachine(), options); len(plan.Skipped) != 1 || plan.Skipped[0].Workload != results.Fork {
		t.Errorf("skipped = %+v", plan.Skipped)
	}
	options.TuneHost = true
	if plan := planOn(t, linuxMachine(), options); len(plan.Changes) != 1 || plan.Changes[0].Value != "64" {
		t.Errorf("changes = %+v", plan.Changes)
	}
}

func TestBadOptions(t *testing.T) {
	machine := linuxMachine()
	machine.Host.Limits.Cgroups = []results.CgroupLimit{{File: "/g/memory.max", RoomBytes: gib}}
	for want, options := range map[string]Options{
		"--size: a trial on 1G needs 1.02 GiB, and what is left under the cgroup limit in /g/memory.max": {Size: gib},
		"--size: 64 bytes": {Size: 64}, "--cpu": {CPU: new(9)}, "--node": {Node: new(2)}, "--threads": {Threads: 5},
		"--workloads": {Workloads: []results.Workload{"nap"}}, "--regions": {Regions: []results.Region{"bss"}},
		"--rounds":     {Rounds: -1},
		"--time-limit": {TimeLimit: time.Minute, Rounds: 6},
	} {
		_, err := NewPlan(options, machine)
		var refusal *planning.OptionError
		if !errors.As(err, &refusal) || !strings.HasPrefix(refusal.Flag+": "+refusal.Problem, want) {
			t.Errorf("got %v, want %s", err, want)
		} else if !strings.HasPrefix(err.Error(), "Options.") || strings.Contains(err.Error(), "--") {
			t.Errorf("the message names a flag: %v", err)
		}
	}
}
