package workloads_test

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// Each group is the Workloads of one [workloads.Spec], and needs a process of its own.
func ExampleGroups() {
	fmt.Println(workloads.Groups([]results.Workload{results.Fork, results.Chase, results.Touch}))
	// Output: [[touch chase] [fork]]
}

func ExampleHas() {
	fmt.Println(workloads.Has(results.Sync, workloads.NeedsFile), workloads.Has(results.Chase, workloads.NeedsFile))
	// Output: true false
}
