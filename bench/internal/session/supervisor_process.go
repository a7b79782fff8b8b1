package session

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/child"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys"
)

const programRole child.Role = "program"

// Serve does a supervisor's work and exits, if that is what this process was started for.
func Serve() { child.ServeSupervisor(programRole, serveProgram) }

// supervisorLine is a line of a supervisor's output: a notice for the user, or at last the outcome.
type supervisorLine struct {
	Notice  string             `json:",omitempty"`
	Outcome *supervise.Outcome `json:",omitempty"`
}

// Supervise does a job in a process of its own. It returns only once all the job's processes have ended.
func (s *Session) Supervise(ctx context.Context, job supervise.Job) (supervise.Outcome, error) {
	job.Journal = s.Journal
	job.Grace = s.Grace
	input, err := json.Marshal(job)
	if err != nil {
		return supervise.Outcome{}, err
	}
	var outcome *supervise.Outcome
	listen := func(text []byte) {
		var line supervisorLine
		_ = json.Unmarshal(text, &line) // Any other line is from the init functions of a library's user.
		if line.Notice != "" {
			s.Say(line.Notice)
		}
		outcome = line.Outcome
	}
	process := child.Job{
		Role: programRole, Input: input, Mounts: job.Copies != nil,
		Supervisor: &child.Supervisor{Hurry: s.Hurry, Listen: listen},
	}
	ended, err := child.Run(ctx, process)
	var refusal syscall.Errno
	switch {
	case process.Mounts && os.Geteuid() != 0 && errors.As(err, &refusal):
		return supervise.Outcome{CopyProblem: copies.NoNamespace(refusal).Error()}, nil
	case outcome == nil:
		return supervise.Outcome{}, s.afterLostSupervisor(ended, err)
	case outcome.Killed != nil:
		if outcome.Killed.Survivors == "" {
			_ = s.Journal.Save(outcome.Entry, journal.Entry{}) // If it stays, the next run reports the kill again.
		}
		return *outcome, outcome.Killed
	}
	return *outcome, err
}

// afterLostSupervisor ends what a supervisor left running if it gave no outcome, as when it was killed.
func (s *Session) afterLostSupervisor(ended child.Outcome, err error) error {
	left := &recovery{Session: s}
	for _, name := range s.Journal.Names() {
		if name.IsOfProcesses() {
			left.recoverProcesses(s.Journal, name)
		}
	}
	for _, sentence := range left.done {
		s.Say(sentence)
	}
	for _, failure := range left.Failures {
		s.Say(failure.Error())
	}
	if err != nil {
		return err
	}
	return fmt.Errorf("the process that runs the program failed: %s", ended.Failure)
}

func serveProgram(input []byte, output io.Writer, parent child.Parent) error {
	var job supervise.Job
	if err := json.Unmarshal(input, &job); err != nil {
		return err
	}
	encoder := json.NewEncoder(output)
	say := func(notice string) { _ = encoder.Encode(supervisorLine{Notice: notice}) } // The parent may be gone.
	outcome, err := supervise.Run(job, child.UsersEnvironment(), supervise.Link{Stop: parent.Stop, Hurry: parent.Hurry, Say: say})
	if err != nil {
		return err
	}
	return encoder.Encode(supervisorLine{Outcome: &outcome})
}

// OOMKillsSince takes an earlier count of the kills. It is nil where they are not counted.
func OOMKillsSince(before *uint64) *uint64 {
	kills := sys.OOMKills()
	if kills == nil || before == nil {
		return nil
	}
	*kills -= *before
	return kills
}
