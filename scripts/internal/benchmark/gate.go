//go:build linux

package main

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

const gatePairs = 40

// gate compares real back-to-back runs, as they are and with one workload of the second made slower.
func gate() {
	failed := map[results.Workload]int{}
	calledSame := map[results.Workload]int{}
	slowed := []results.Workload{"", results.Touch, results.Chase, results.Lock}
	for range gatePairs {
		pagebench("run --force --regions mmap --size 16M --rounds 10 -o old.jsonl")
		pagebench("run --force --regions mmap --size 16M --rounds 10 -o new.jsonl")
		for _, workload := range slowed {
			rewrite("new.jsonl", "slowed.jsonl", func(run *results.Run) { slow(run, workload) })
			comparison := pagebench("compare old.jsonl slowed.jsonl --format json")
			failed[workload] += comparison.status
			for _, change := range comparison.report().Comparisons {
				if change.Workload == string(workload) && change.Verdict == "same" {
					calledSame[workload]++
				}
			}
		}
	}
	fmt.Printf("unchanged: %d of %d pairs fail\n", failed[""], gatePairs)
	for _, workload := range slowed[1:] {
		fmt.Printf("%s times 1.5: %d fail, and it is called the same %d times\n",
			workload, failed[workload], calledSame[workload])
	}
}

func slow(run *results.Run, workload results.Workload) {
	for _, trial := range run.Trials {
		for i, sample := range trial.Samples {
			if sample.Workload == workload {
				trial.Samples[i].Value *= 1.5
			}
		}
	}
}
