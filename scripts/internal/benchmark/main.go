//go:build linux

// Benchmark measures ./pagebench for scripts/benchmark, which builds both in a scratch folder.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/results"
)

var parts = map[string]func(){
	"default": defaultRun, "repeat": repeat, "controls": controls, "tlb": tlb, "itlb": itlb,
	"calibration": calibration, "scale": scale, "fleet": fleet, "gate": gate, "inspect": inspect,
	"paste": paste, "holders": holders, "text": text,
}

func main() {
	if len(os.Args) != 2 || parts[os.Args[1]] == nil {
		log.Fatal("no such part; see the head of scripts/benchmark")
	}
	parts[os.Args[1]]()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// outcome is one command's. peak is that of its largest process.
type outcome struct {
	output []byte
	status int
	took   time.Duration
	peak   results.Size
}

func pagebench(format string, values ...any) outcome {
	arguments := strings.Fields(fmt.Sprintf(format, values...))
	command := exec.Command("./pagebench", arguments...)
	var said strings.Builder
	command.Stderr = &said
	start := time.Now()
	output, err := command.Output()
	took := time.Since(start)
	state := command.ProcessState
	if state == nil || state.ExitCode() > 1 {
		log.Fatal(command.Args, ": ", err, ": ", said.String())
	}
	return outcome{output, state.ExitCode(), took, results.Size(state.SysUsage().(*syscall.Rusage).Maxrss) * results.KiB}
}

func measure(flags string) outcome { return pagebench("run --force -o run.jsonl %s", flags) }

func lastRun() *results.Run {
	run, err := results.ReadFile("run.jsonl")
	check(err)
	return run
}

// details holds what only the JSON report says of a run.
type details struct {
	Runs []struct {
		Decision struct {
			Candidates []struct {
				Pages results.Pages
				Wins  bool
			}
		}
	}
	Comparisons []struct{ Workload, Verdict string }
	TLB, ITLB   []struct{ Entries float64 }
}

func lastDetails() (decoded details) {
	check(json.Unmarshal(pagebench("report run.jsonl --format json").output, &decoded))
	return decoded
}

// rewrite copies a run file with a change.
func rewrite(from, to string, change func(*results.Run)) {
	run, err := results.ReadFile(from)
	check(err)
	change(run)
	file, err := os.Create(to)
	check(err)
	writer, err := results.NewWriter(file, run.Header)
	check(err)
	for _, trial := range run.Trials {
		check(writer.Append(trial))
	}
	check(writer.End(*run.End))
	check(file.Close())
}
