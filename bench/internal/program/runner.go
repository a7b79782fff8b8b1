package program

import (
	"context"
	"strings"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/room"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// runner is the [experiment.Runner] that starts real processes, and tunes the real host.
type runner struct {
	ctx     context.Context
	session *session.Session
	plan    *Plan
}

// Runner returns the runner of the plan's commands.
func (p *Plan) Runner(ctx context.Context, host *session.Session) experiment.Runner {
	host.PrepareJournal()
	return runner{ctx: ctx, session: host, plan: p}
}

func (r runner) Obstacle(request vm.Request) *rules.Obstacle {
	return r.plan.Obstacle(request)
}

func (r runner) CopyObstacle(path string) results.CopyObstacle {
	return copies.Obstacle(path, r.plan.Machine.Host.THPBytes)
}

func (runner) CountShortage(work func()) *results.Shortage { return sys.CountShortage(work) }

func (r runner) Run(job supervise.Job, need experiment.Need) (experiment.Result, error) {
	var result experiment.Result
	tune := func() (err error) {
		result.Changes, err = r.provide(need)
		return err
	}
	run := func() (err error) {
		if err := r.checkRoom(job, need.Growth); err != nil {
			return err
		}
		killsBefore := sys.OOMKills()
		result.Outcome, err = r.session.Supervise(r.ctx, job)
		result.OOMKills = session.OOMKillsSince(killsBefore)
		return err
	}
	err := r.session.WhileTuned(r.ctx, r.plan.TuneHost, tune, run)
	return result, err
}

// checkRoom refuses a job if what pagebench adds to the program's own memory could leave other programs short.
func (r runner) checkRoom(job supervise.Job, growth supervise.Growth) error {
	var adders []string
	added := growth.ExtraBytes
	if added > 0 {
		adders = append(adders, "large pages")
	}
	if job.Copies != nil {
		adders = append(adders, "copies of its code")
		added += job.Copies.Memory()
	}
	if added == 0 {
		return nil
	}
	left := room.Of(r.plan.HostNow(), nil)
	if left.After(growth.DataBytes).MayAdd(added) {
		return nil
	}
	return results.Cause{
		Code: results.MemoryShort, Name: left.Bound, Room: left.Bytes,
		Need: uint64(growth.DataBytes), Growth: added, Detail: strings.Join(adders, " and "),
	}
}

// provide changes the host's settings as a job needs them, and returns the changes.
func (r runner) provide(need experiment.Need) ([]results.Setting, error) {
	forMemory, err := session.ChangesFor(need.Memory, results.Filesystem{})
	if err != nil {
		return nil, err
	}
	changes := overruled(forMemory, need.Settings)
	return changes, r.session.Apply(changes)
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
