//go:build linux

package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/pagebench/pagebench/report"
)

// repeat shows whether the answer repeats.
func repeat() {
	const runs = 20
	var decisions []report.Decision
	var times []time.Duration
	for range runs {
		run := measure(os.Getenv("RUN_FLAGS"))
		d := report.Decide(lastRun())
		fmt.Printf("%-9s %.3f (%.3f to %.3f) at %s in %4.1f s, and %d lines\n",
			d.Outcome, d.Ratio, d.Low, d.High, d.WorkingSet, run.took.Seconds(), bytes.Count(run.output, []byte("\n")))
		decisions = append(decisions, d)
		times = append(times, run.took)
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
	holdingNext := 0
	for i, next := range decisions[1:] {
		if decisions[i].Low <= next.Ratio && next.Ratio <= decisions[i].High {
			holdingNext++
		}
	}
	fmt.Printf("%d of %d hold the next run's ratio; median time %.1f s\n", holdingNext, runs-1, median(times).Seconds())
}

// controls runs A/A controls that stop by themselves. The right answer to each is "keep".
func controls() {
	const runs = 100
	flags := cmp.Or(os.Getenv("RUN_FLAGS"), "--size 1M")
	var decisions []report.Decision
	var times []time.Duration
	for range runs {
		run := measure("--pages 4K,4K " + flags)
		decisions = append(decisions, report.Decide(lastRun()))
		times = append(times, run.took)
	}
	fmt.Printf("%d A/A runs: %s; median time %.1f s\n", runs, outcomes(decisions), median(times).Seconds())
}

func outcomes(decisions []report.Decision) string {
	counts := map[report.Outcome]int{}
	for _, d := range decisions {
		counts[d.Outcome]++
	}
	return fmt.Sprintf("%d use, %d keep, %d unsettled", counts[report.Use], counts[report.Keep], counts[report.Unsettled])
}

func median(times []time.Duration) time.Duration {
	sorted := slices.Sorted(slices.Values(times))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
