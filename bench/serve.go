package bench

import (
	"encoding/json"
	"io"
	"runtime/debug"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/child"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

const trialRole child.Role = "trial"

// A trial needs no call from the program. If Serve was not called, its process turns to the work here, before main.
func init() {
	if child.ServesBeforeMain() {
		child.Serve(trialRole, serveTrial)
	}
}

// Serve does the work that this process was started for and exits, if it is one of pagebench's own.
// Otherwise it returns at once. To measure a [Program], call it first in main, and in TestMain.
func Serve() {
	child.Serve(trialRole, serveTrial)
	child.ServeSupervisor(programRole, serveProgram)
}

// serveTrial prints the trial after each workload, so that a crash loses only the one it is in.
func serveTrial(input []byte, output io.Writer) error {
	var spec workloads.Spec
	if err := json.Unmarshal(input, &spec); err != nil {
		return err
	}
	supervise.VolunteerForOOM()
	encoder := json.NewEncoder(output)
	_, err := workloads.Run(spec, func(trial results.Trial) {
		_ = encoder.Encode(trial) // The parent reports a result that does not come.
	})
	return err
}

// Version names this build of pagebench.
func Version() string {
	const module = "github.com/pagebench/pagebench"
	if stamp != "" {
		return stamp
	}
	if build, known := debug.ReadBuildInfo(); known {
		for _, part := range append(build.Deps, &build.Main) {
			if part.Path == module && part.Version != "" && part.Version != "(devel)" {
				return part.Version
			}
		}
	}
	return "devel"
}
