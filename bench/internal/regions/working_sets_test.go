package regions

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/results"
)

// sizesOf lists the working sets of one region and page size, in rising order.
func sizesOf(plan *Plan, region results.Region, pages results.Pages) string {
	var sizes []results.Size
	for _, arm := range plan.Arms {
		if arm.Region == region && arm.Pages == pages {
			sizes = append(sizes, arm.RegionBytes)
		}
	}
	slices.Sort(sizes)
	return fmt.Sprint(sizes)
}

func TestWorkingSetsSuitTheHost(t *testing.T) {
	for _, test := range []struct {
		name             string
		change           func(*results.Host)
		sizes, shortfall string
	}{
		{"usual", func(*results.Host) {}, "[4M 16M 64M 256M 1G]", ""},
		{"a large cache", func(host *results.Host) { host.LastCacheBytes = 260 * mib; host.AvailableBytes = 12 * gib },
			"[4M 16M 64M 256M 1G]", "a working set of 2 GiB needs more than a quarter of the available memory of node 1"},
		{"little memory", func(host *results.Host) { host.AvailableBytes = 3 * gib },
			"[4M 16M 64M 256M 512M]", "a quarter of the host's available memory, which is 3 GiB"},
		{"a cgroup", func(host *results.Host) {
			host.Limits.Cgroups = []results.CgroupLimit{{File: "memory.max", RoomBytes: 500 * mib}}
		}, "[4M 16M 64M]", "the cgroup limit in memory.max"},
	} {
		machine := linuxMachine()
		test.change(&machine.Host)
		plan := planOn(t, machine, Options{Sizing: planning.AutoSizes, Regions: []results.Region{results.Heap, results.Mmap}})
		shortfall := plan.Auto.Shortfall()
		if got := sizesOf(plan, results.Mmap, "thp:2M"); got != test.sizes || sizesOf(plan, results.Heap, "thp:2M") != "[64M]" {
			t.Errorf("%s: mmap has %s; the arms are %v", test.name, got, plan.Arms)
		}
		if !strings.Contains(shortfall, test.shortfall) || (shortfall == "") != (test.shortfall == "") {
			t.Errorf("%s: the shortfall is %q", test.name, shortfall)
		}
	}
}

func TestOnlyARunThatStopsByItselfGetsWorkingSetsUnasked(t *testing.T) {
	for _, test := range []struct {
		options Options
		want    bool
	}{
		{Options{Undecided: neverDecided}, false},
		{Options{Sizing: planning.AutoSizesIfStopping, Undecided: neverDecided}, true},
		{Options{Sizing: planning.AutoSizesIfStopping, Undecided: neverDecided, Rounds: 10}, false},
		{Options{Sizing: planning.AutoSizesIfStopping, Undecided: neverDecided, Budget: time.Minute}, false},
		{Options{Sizing: planning.AutoSizes, Rounds: 10}, true},
		{Options{Sizing: planning.AutoSizes, Workloads: []results.Workload{results.Lock}}, false},
	} {
		if got := planOn(t, linuxMachine(), test.options).Auto != nil; got != test.want {
			t.Errorf("%+v: further working sets: %t", test.options, got)
		}
	}
}

func TestAPoolIsMeasuredAsFarAsItReaches(t *testing.T) {
	plan := planOn(t, linuxMachine(), Options{Sizing: planning.AutoSizes})
	gaps := slices.DeleteFunc(slices.Clone(plan.Skipped), func(skip results.Skip) bool { return skip.Pages != "hugetlb:2M" })
	if got := sizesOf(plan, results.Mmap, "hugetlb:2M"); got != "[4M 16M 64M]" || len(gaps) != 1 {
		t.Errorf("a pool of 80M has %s, and the gaps %+v", got, gaps)
	}
	largest := plan.trials[results.Arm{Region: results.Mmap, Pages: "thp:2M", RegionBytes: gib}]
	if len(largest) != 1 || fmt.Sprint(largest[0].Workloads) != "[chase random stream]" {
		t.Errorf("the trials of 1G are %+v", largest)
	}
}

func TestOtherSizesAreMeasuredBesideAGiantPage(t *testing.T) {
	plan := planOn(t, linuxMachine(), Options{Sizing: planning.AutoSizes, TuneHost: true})
	if got := sizesOf(plan, results.Mmap, "thp:2M"); got != "[4M 16M 64M 256M 1G 2G]" {
		t.Errorf("thp:2M has %s, and hugetlb:1G has %s", got, sizesOf(plan, results.Mmap, "hugetlb:1G"))
	}
}

func TestOnlyNearProcessorsHelpToFillALargeRegion(t *testing.T) {
	for want, options := range map[string]Options{
		"[2]": {Size: gib},
		"[]":  {Size: gib, CPU: new(3)},
	} {
		plan := planOn(t, linuxMachine(), options)
		if got := fmt.Sprint(plan.trials[plan.Arms[0]][0].FillCPUs); got != want {
			t.Errorf("%+v: the helpers of %v are %s, want %s", options, plan.CPUs, got, want)
		}
	}
}

func TestNeedsFollowTheLargestRegionAndTheRounds(t *testing.T) {
	auto := planOn(t, linuxMachine(), Options{Sizing: planning.AutoSizes, Undecided: neverDecided})
	least, most := auto.duration(time.Second)
	if memory := auto.largestFootprint(); memory < gib || memory > gib+64*mib || least < 6*time.Second || most < time.Minute {
		t.Errorf("a default run needs %s, and %s to %s", memory, least, most)
	}
	five, _ := planOn(t, linuxMachine(), Options{Rounds: 5}).duration(time.Second)
	least, most = planOn(t, linuxMachine(), Options{Rounds: 10}).duration(time.Second)
	if least != 2*five || most != least || five == 0 {
		t.Errorf("five rounds need %s, and ten %s to %s", five, least, most)
	}
}
