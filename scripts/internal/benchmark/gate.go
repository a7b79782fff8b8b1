//go:build linux

package main

import (
	"fmt"
	"os"

	"github.com/pagebench/pagebench/results"
)

const gateTries = 40

// gate compares each of a series of real runs with those before it, as it is and with chase made slower.
// Neighbouring tries share baseline runs, as they do in a CI that keeps its last five.
func gate() {
	const mostBaselines = 5
	for run := range mostBaselines + gateTries {
		pagebench("run --force --regions mmap --rounds 15 -o %d.jsonl", run)
	}
	for _, baselines := range []int{1, 3, mostBaselines} {
		var falseAlarms, caught int
		for run := mostBaselines; run < mostBaselines+gateTries; run++ {
			check(os.RemoveAll("baseline"))
			check(os.Mkdir("baseline", 0o755))
			for old := run - baselines; old < run; old++ {
				check(os.Link(fmt.Sprint(old, ".jsonl"), fmt.Sprint("baseline/", old, ".jsonl")))
			}
			rewrite(fmt.Sprint(run, ".jsonl"), "slowed.jsonl", slowChase)
			falseAlarms += pagebench("compare baseline %d.jsonl", run).status
			caught += pagebench("compare baseline slowed.jsonl").status
		}
		fmt.Printf("a baseline of %d: of %d tries, %d fail unchanged and %d with chase 25%% slower\n",
			baselines, gateTries, falseAlarms, caught)
	}
}

func slowChase(run *results.Run) {
	for _, trial := range run.Trials {
		for i, sample := range trial.Samples {
			if sample.Workload == results.Chase {
				trial.Samples[i].Value *= 1.25
			}
		}
	}
}
