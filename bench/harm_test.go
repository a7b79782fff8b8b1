//go:build linux || solaris

package bench

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/results"
)

// Trials are not served here, so that the tests of Measure show that they need no call of Serve.
func TestMain(m *testing.M) {
	session.Serve()
	os.Exit(m.Run())
}

func openedIn(t *testing.T) (*Session, Machine) {
	t.Helper()
	t.Chdir(t.TempDir())
	session, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = session.Close() })
	machine, err := Survey(Options{})
	if err != nil {
		t.Fatal(err)
	}
	return session, machine
}

func TestNothingIsStartedAfterAKill(t *testing.T) {
	session, machine := openedIn(t)
	session.host.Grace = 50 * time.Millisecond
	server := &results.Server{Command: "trap '' TERM; echo start >>log; exec sleep 600", Ready: "test -f log"}
	options := Options{Pages: []results.Pages{results.Default}, Rounds: 3}
	plan, err := NewProgramPlan(Program{Command: []string{"true"}, Server: server}, options, machine)
	if err != nil {
		t.Fatal(err)
	}
	run, err := session.Measure(t.Context(), plan, nil, nil)
	log, _ := os.ReadFile("log")
	if !errors.As(err, new(*KilledError)) || string(log) != "start\n" || !strings.Contains(run.End.Stopped, "killed sleep") {
		t.Errorf("%v; the log is %q, and the end %+v", err, log, run.End)
	}
}

func TestATrialIsSkippedIfItsMemoryHasGoneSinceThePlan(t *testing.T) {
	session, machine := openedIn(t)
	size := 2 * machine.Host.MemoryBytes.RoundUp(results.GiB)
	machine.Host.AvailableBytes = 4 * size
	machine.Host.Limits.Cgroups = nil
	machine.Host.Nodes = nil
	plan, err := NewPlan(Options{
		Regions: []results.Region{results.Mmap}, Pages: []results.Pages{results.Default},
		Workloads: []results.Workload{results.Sparse}, Size: size, Rounds: 1,
	}, machine)
	if err != nil {
		t.Fatal(err)
	}
	run, err := session.Measure(t.Context(), plan, nil, nil)
	if err != nil || len(run.Trials) != 1 || len(run.Trials[0].Skipped) == 0 {
		t.Fatalf("%+v, %v", run.Trials, err)
	}
	if cause := run.Trials[0].Skipped[0].Cause; cause.Code != results.MemoryShort || cause.Room > size {
		t.Errorf("%+v", cause)
	}
}

// runOnce measures a program on default, in one round.
func runOnce(ctx context.Context, t *testing.T, session *Session, machine Machine, program Program) error {
	t.Helper()
	plan, err := NewProgramPlan(program, Options{Pages: []results.Pages{results.Default}, Rounds: 1}, machine)
	if err != nil {
		t.Fatal(err)
	}
	_, err = session.Measure(ctx, plan, nil, nil)
	return err
}

func TestEveryKillIsReported(t *testing.T) {
	session, machine := openedIn(t)
	session.host.Grace = 50 * time.Millisecond
	server := &results.Server{Command: "trap '' TERM; touch up; exec sleep 600", Ready: "test -f up"}
	program := Program{Command: []string{"true"}, Server: server, Prepare: "trap '' TERM; tail -f /dev/null &"}
	err := runOnce(t.Context(), t, session, machine, program)
	if err == nil || !strings.Contains(err.Error(), "sleep") || !strings.Contains(err.Error(), "tail") {
		t.Error(err)
	}
}

func TestACleanupThatHangsAfterCtrlCIsEnded(t *testing.T) {
	session, machine := openedIn(t)
	session.host.Grace = 50 * time.Millisecond
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	err := runOnce(ctx, t, session, machine, Program{Command: []string{"true"}, Cleanup: "sleep 20; touch finished"})
	if _, unfinished := os.Stat("finished"); !errors.Is(err, context.DeadlineExceeded) || unfinished == nil {
		t.Errorf("%v, and %v", err, unfinished)
	}
}
