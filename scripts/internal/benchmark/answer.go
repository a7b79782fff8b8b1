//go:build linux

package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"time"
)

// repeat shows whether the answer repeats, and what it costs beside ./baseline.
func repeat() {
	const runs = 20
	flags := os.Getenv("RUN_FLAGS")
	var decisions []decision
	var times, baselineTimes []time.Duration
	for range runs {
		baseline := execute("./baseline", "run --force -o baseline.jsonl "+flags)
		run, report := measure(flags)
		d := report.Runs[0].Decision
		fmt.Printf("%-9s %.3f (%.3f to %.3f) after %3d rounds in %4.1f s; the baseline took %4.1f s\n",
			d.Outcome, d.Ratio, d.Low, d.High, report.Runs[0].Rounds, run.took.Seconds(), baseline.took.Seconds())
		decisions = append(decisions, d)
		times = append(times, run.took)
		baselineTimes = append(baselineTimes, baseline.took)
	}

	var sumOfLogs float64
	for _, d := range decisions {
		sumOfLogs += math.Log(d.Ratio)
	}
	mean := math.Exp(sumOfLogs / runs)
	holding := 0
	for _, d := range decisions {
		if d.Low <= mean && mean <= d.High {
			holding++
		}
	}
	fmt.Printf("%s; %d of %d ranges hold the mean of all, %.3f\n", outcomes(decisions), holding, runs, mean)
	own := median(times).Seconds()
	theirs := median(baselineTimes).Seconds()
	fmt.Printf("median time %.1f s against %.1f s: %.2f\n", own, theirs, own/theirs)
}

// controls runs A/A controls that stop by themselves. The right answer to each is "keep".
func controls() {
	const runs = 100
	flags := cmp.Or(os.Getenv("RUN_FLAGS"), "--size 1M")
	var decisions []decision
	var times []time.Duration
	for range runs {
		run, report := measure("--pages 4K,4K " + flags)
		decisions = append(decisions, report.Runs[0].Decision)
		times = append(times, run.took)
	}
	fmt.Printf("%d A/A runs: %s; median time %.1f s\n", runs, outcomes(decisions), median(times).Seconds())
}

func outcomes(decisions []decision) string {
	counts := map[string]int{}
	for _, d := range decisions {
		counts[d.Outcome]++
	}
	return fmt.Sprintf("%d use, %d keep, %d unsettled", counts["use"], counts["keep"], counts["unsettled"])
}

func median(times []time.Duration) time.Duration {
	sorted := slices.Sorted(slices.Values(times))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
