// Package scripted builds runs from made-up timings, for tests. No command imports it.
// Start at [New], and add timings with [Run.Time].
package scripted

import (
	"slices"
	"time"

	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// RegionBytes is the size of every scripted region.
const RegionBytes = 64 * results.MiB

// Run is a run under construction.
type Run struct{ *results.Run }

// New starts a complete run on a host with 4K pages.
func New(host string, rounds int) Run {
	return Run{&results.Run{End: &results.End{}, Header: results.Header{
		Pagebench: "test", Started: time.Date(2026, 1, 2, 3, 4, 0, 0, time.UTC),
		Host: results.Host{Name: host, OS: "linux", Arch: "amd64", Kernel: "6.12", CPU: "Example 1", CPUs: 4,
			Virtualisation: "none",
			BasePageBytes:  4096, THPBytes: 2 * results.MiB, MemoryBytes: 64 * results.GiB, AvailableBytes: 60 * results.GiB,
			Settings: map[string]string{"transparent_hugepage/enabled": "madvise"}},
		Plan: results.Plan{Size: RegionBytes, Rounds: rounds, CPUs: []int{3}},
	}}}
}

// Arm is the mmap region on those pages.
func Arm(pages results.Pages) results.Arm {
	return results.Arm{Region: results.Mmap, Pages: pages, RegionBytes: RegionBytes}
}

// Time adds a workload's main figure for each round, from 1.
func (r Run) Time(pages results.Pages, workload results.Workload, value func(round int) float64) Run {
	unit := results.MsPerGiB
	if workload == results.Chase || workload == results.Random {
		unit = results.NsPerAccess
	}
	return r.Add(Arm(pages), results.Sample{
		Workload:        workload,
		Metric:          results.Time,
		WorkingSetBytes: RegionBytes,
		Unit:            unit,
		Obtained:        1,
	}, value)
}

// Add adds a sample like the given one to each round.
func (r Run) Add(arm results.Arm, sample results.Sample, value func(round int) float64) Run {
	r.Plan.Workloads = lists.AppendNew(r.Plan.Workloads, sample.Workload)
	if !slices.Contains(r.Plan.Arms, arm) {
		r.Plan.Arms = append(r.Plan.Arms, arm)
		given := arm.Pages.Requested()
		if given.Size() == 0 || sample.Obtained < results.MinObtained {
			given = results.Plain.Pages(r.Host.BasePageBytes)
		}
		for round := 1; round <= r.Plan.Rounds; round++ {
			r.Trials = append(r.Trials, results.Trial{Round: round, Arm: arm,
				Backing: &results.Backing{
					ResidentBytes: arm.RegionBytes,
					Mix:           map[results.Pages]results.Size{given: arm.RegionBytes},
				}})
		}
	}
	first := slices.IndexFunc(r.Trials, func(trial results.Trial) bool { return trial.Arm == arm })
	for round := 1; round <= r.Plan.Rounds; round++ {
		trial := &r.Trials[first+round-1]
		trial.Workloads = lists.AppendNew(trial.Workloads, sample.Workload)
		sample.Value = value(round)
		sample.Evidence = results.Smaps
		trial.Samples = append(trial.Samples, sample)
	}
	return r
}

// Near wobbles by up to 1% around a value, in a way that depends on the value.
func Near(value float64) func(round int) float64 {
	return func(round int) float64 { return value * (1 + float64((round*7+int(value))%11-5)/500) }
}
