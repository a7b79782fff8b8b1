package contract

import (
	"context"
	"encoding/json"
	"io"
	"time"

	"github.com/pagebench/pagebench/internal/child"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const checkRole child.Role = "check"

// TryAll tries each check in a process of its own. The program must call [Serve] first in main.
func TryAll(ctx context.Context) ([]Result, error) {
	host, err := sys.Host()
	if err != nil {
		return nil, err
	}
	// Some checks grow the stack or align it to a large page.
	stackLimit := rules.StackLimit(host, vm.Request{Region: results.Stack, Bytes: 8 * results.MiB})
	if hard := host.Limits.StackBytes; hard != nil && *hard < stackLimit {
		stackLimit = *hard
	}
	checks := untried()
	for i := range checks {
		check := &checks[i]
		outcome, err := child.Run(ctx, child.Job{
			Role: checkRole, Input: []byte(check.Name), Timeout: time.Minute, Threads: 1, StackLimit: stackLimit,
		})
		if err != nil {
			return nil, err
		}
		var tried observation
		if outcome.Failure == "" && json.Unmarshal(outcome.LastLine, &tried) == nil {
			check.Observed = tried.Observed
			check.Status = tried.Status
			check.Cause = tried.Cause
			continue
		}
		check.Observed = "no answer: " + outcome.Failure
		check.Status = Skipped
		if check.ReliedOn {
			check.Status = Fail
		}
	}
	return checks, nil
}

type observation struct {
	Observed string
	Status   Status
	Cause    string
}

// Serve tries one check and exits, if this process was started for that. Otherwise it returns at once.
func Serve() { child.Serve(checkRole, serveCheck) }

func serveCheck(name []byte, output io.Writer) error {
	if err := child.KeepInput(name); err != nil {
		return err
	}
	check := Result{Name: string(name)}
	if err := check.try(); err != nil {
		return err
	}
	return json.NewEncoder(output).Encode(observation{check.Observed, check.Status, check.Cause})
}
