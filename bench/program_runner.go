package bench

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/child"
	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

const programRole child.Role = "program"

// programRunner is the [experiment.Runner] that starts real processes, and tunes the real host.
type programRunner struct {
	ctx     context.Context
	session *Session
	plan    *Plan
}

func (r programRunner) Obstacle(request advise.Request) *advise.Obstacle {
	return r.plan.obstacle(request)
}

func (r programRunner) CopyObstacle(path string) results.CopyObstacle {
	return copies.Obstacle(path, r.plan.machine.Host.THPBytes)
}

func (programRunner) CountShortage(work func()) *results.Shortage { return advise.CountShortage(work) }

func (r programRunner) Run(job supervise.Job, need experiment.Need) (experiment.Result, error) {
	if job.Server != nil {
		job.Server.Record = r.session.serverRecord
	}
	var result experiment.Result
	tune := func() (err error) {
		result.Changes, err = r.provide(need)
		return err
	}
	run := func() (err error) {
		result.Outcome, err = superviseOnce(r.ctx, job)
		return err
	}
	err := r.session.whileTuned(r.ctx, r.plan, tune, run)
	var untuned tuningError
	if errors.As(err, &untuned) {
		return result, experiment.TuningError{Cause: untuned.cause}
	}
	return result, err
}

// provide changes the host's settings as a job needs them, and returns the changes.
func (r programRunner) provide(need experiment.Need) ([]results.Setting, error) {
	forMemory, err := changesFor(need.Memory, results.Filesystem{})
	if err != nil {
		return nil, err
	}
	changes := overruled(forMemory, need.Settings)
	if len(changes) == 0 {
		return nil, nil
	}
	return changes, r.session.tuner.Apply(changes)
}

// overruled returns the writes and then the settings, without the writes to a file that the settings have too.
func overruled(writes, settings []results.Setting) (changes []results.Setting) {
	for _, write := range writes {
		if !setsFile(settings, write.File) {
			changes = append(changes, write)
		}
	}
	return append(changes, settings...)
}

func setsFile(settings []results.Setting, file string) bool {
	for _, setting := range settings {
		if setting.File == file {
			return true
		}
	}
	return false
}

func superviseOnce(ctx context.Context, job supervise.Job) (supervise.Outcome, error) {
	var outcome supervise.Outcome
	input, err := json.Marshal(job)
	if err != nil {
		return outcome, err
	}
	process := child.Job{Role: programRole, Input: input, Timeout: job.Longest(), Supervises: true, Mounts: job.Copies != nil}
	ended, err := child.Run(ctx, process)
	var refusal syscall.Errno
	switch {
	case process.Mounts && os.Geteuid() != 0 && errors.As(err, &refusal):
		return supervise.Outcome{CopyProblem: copies.NoNamespace(refusal).Error()}, nil
	case err != nil:
	case ended.Failure != "":
		err = errors.New("the process that runs the program failed: " + ended.Failure)
	default:
		err = json.Unmarshal(ended.LastLine, &outcome)
	}
	return outcome, err
}

func serveProgram(input []byte, output io.Writer) error {
	var job supervise.Job
	if err := json.Unmarshal(input, &job); err != nil {
		return err
	}
	outcome, err := supervise.Run(job, child.UsersEnvironment())
	if err != nil {
		return err
	}
	return json.NewEncoder(output).Encode(outcome)
}
