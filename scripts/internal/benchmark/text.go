//go:build linux

package main

import (
	"fmt"
	"os"
	"path"
	"time"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

// Each of these spends its time in much code of its own. gdb is position-independent, and the others are not.
var largePrograms = []struct {
	file, content, command string
	rounds                 int
}{
	{"large.cc", "#include <regex>\nint main() {}\n", "g++ -c large.cc -o /dev/null", 40},
	{"large.js", "for (const name of require('module').builtinModules) require(name)\n", "node large.js", 100},
	{"large.gdb", "info functions\n", "gdb -batch -x large.gdb /bin/sh", 100},
}

// text shows what programs gain with their code on large pages, and whether two sets of like copies are told apart.
func text() {
	for _, program := range largePrograms {
		check(os.WriteFile(program.file, []byte(program.content), 0o644))
		pagebench("exec --text --pages default --force -o run.jsonl --rounds %d -- %s", program.rounds, program.command)
		run := lastRun()
		d := report.Decide(run)
		fmt.Printf("%s: %s, %.3f (%.3f to %.3f)\n", program.command, d.Outcome, d.Ratio, d.Low, d.High)
		for _, trial := range run.Trials {
			if trial.Proof == results.ProofAfter {
				file := trial.Text[0]
				fmt.Printf("  %s: %s has %s resident, and %.0f%% of it on large pages\n", trial.Pages, path.Base(file.Path),
					file.ResidentBytes.Rounded(), 100*float64(file.LargeBytes)/float64(file.ResidentBytes))
			}
		}
	}

	const runs = 20
	winners := 0
	var times []time.Duration
	for range runs {
		run := pagebench("exec --text --pages default,default --force -o run.jsonl --rounds 15 -- gdb --version")
		times = append(times, run.took)
		for _, candidate := range lastDetails().Runs[0].Decision.Candidates {
			if candidate.Pages == "default#2" && candidate.Wins {
				winners++
			}
		}
	}
	fmt.Printf("copies that are cached alike won %d of %d runs; median time %.1f s\n", winners, runs, median(times).Seconds())
}
