//go:build linux

package main

import (
	"fmt"
	"os"
	"time"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

func defaultRun() {
	run := pagebench("run --force -o default.jsonl")
	fmt.Printf("%.1f s; the largest process held %s\n", run.took.Seconds(), run.peak.Rounded())
}

func tlb()  { countLevels("--regions mmap --pages 4K --workloads tlb") }
func itlb() { countLevels("--pages 4K --workloads itlb") }

func countLevels(flags string) {
	found := map[string]int{}
	var times []time.Duration
	for range 20 {
		run := measure(flags)
		report := lastDetails()
		found[fmt.Sprint(append(report.TLB, report.ITLB...))]++
		times = append(times, run.took)
	}
	fmt.Printf("entries of each level, and how often they were found: %v; median %.2f s\n", found, median(times).Seconds())
}

func calibration() {
	count := func() (alarmed int) {
		for range 100 {
			measure("--regions mmap --pages 4K,4K --size 4M --rounds 10 --workloads touch,chase,random,stream,lock,unlock")
			for _, comparison := range lastDetails().Comparisons {
				if comparison.Verdict == "faster" || comparison.Verdict == "slower" {
					alarmed++
					break
				}
			}
		}
		return alarmed
	}
	fmt.Printf("idle: %d of 100 A/A runs have a faster or slower\n", count())
	cpus, err := sys.CPUs()
	check(err)
	go func() { // It ends with the program.
		check(sys.Pin(cpus[0]))
		for memory := make([]byte, 64*results.MiB); ; {
			copy(memory, memory[len(memory)/2:])
		}
	}()
	fmt.Printf("with processor %d copying memory: %d of 100\n", cpus[0], count())
}

func scale() {
	var first time.Duration
	for _, size := range []results.Size{256 * results.MiB, 4 * results.GiB} {
		run := pagebench("run --force -o run.jsonl --regions mmap --pages 4K,thp:2M --rounds 1 --size %s", size)
		if first == 0 {
			first = run.took
		}
		fmt.Printf("%s: %.1f s, %.1f times the first; the region and %s\n",
			size, run.took.Seconds(), float64(run.took)/float64(first), (run.peak - size).Rounded())
	}
}

// fleet reports on copies of one default run, under other names.
func fleet() {
	if _, err := os.Stat("default.jsonl"); err != nil {
		defaultRun()
	}
	var first time.Duration
	for _, count := range []int{50, 500} {
		dir := fmt.Sprint("fleet", count)
		check(os.Mkdir(dir, 0o755))
		for i := range count {
			rename := func(run *results.Run) { run.Host.Name = fmt.Sprint("host", i) }
			rewrite("default.jsonl", fmt.Sprintf("%s/%d.jsonl", dir, i), rename)
		}
		report := pagebench("report %s --format html", dir)
		if first == 0 {
			first = report.took
		}
		fmt.Printf("%d files: %.1f s, %.1f times the first, in %s; a page of %s\n",
			count, report.took.Seconds(), float64(report.took)/float64(first),
			report.peak.Rounded(), results.Size(len(report.output)).Rounded())
	}
}
