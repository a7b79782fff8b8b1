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
	for _, workload := range workloads.All() {
		if workloads.Has(workload, workloads.NeedsFile) {
			fmt.Println(workload)
		}
	}
	// Output:
	// sync
	// sync-async
	// sync-invalidate
}
