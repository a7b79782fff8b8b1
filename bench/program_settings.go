package bench

import (
	"os"
	"strings"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// request is the memory that the host must be able to give for the arm's policy to work.
func (arm *programArm) request() advise.Request {
	request := advise.Request{Region: results.Mmap, Pages: arm.Pages, Bytes: arm.Pages.Size()}
	if arm.poolBytes > 0 {
		request.Bytes = arm.poolBytes
	}
	return request
}

// alwaysSetting gives the largest THP size to all private memory on the host, with or without advice.
func (r *programRun) alwaysSetting() results.Setting {
	host := r.machine.Host
	return results.Setting{File: "/sys/kernel/mm/" + host.THPSetting(host.THPBytes, false).OwnKey, Value: "always"}
}

// tuneFor changes the host's settings as the arm needs them.
func (r *programRun) tuneFor(arm *programArm) error {
	if arm.always {
		return r.tuner.Apply([]results.Setting{r.alwaysSetting()})
	}
	return r.tune(arm.request(), results.Filesystem{})
}

// applyLine is the shell line that runs the program under the arm's policy, outside pagebench.
func (r *programRun) applyLine(arm *programArm, observed supervise.Observation) string {
	var variables []string
	if observed.Processes > 1 { // Then it may be a script, which may have read this variable.
		variables = append(variables, policy.Variable+"="+string(arm.policy.Pages))
	}
	if !arm.always {
		variables = append(variables, arm.policy.Assignments(os.Environ(), observed.Libraries)...)
	}
	withVariables := func(command ...string) string {
		words := append([]string(nil), variables...)
		for _, word := range command {
			words = append(words, text.Quote(word))
		}
		return strings.Join(words, " ")
	}

	var steps []string
	if step := r.hostStep(arm); step != "" {
		steps = append(steps, step)
	}
	if r.program.Prepare != "" {
		steps = append(steps, withVariables("sh", "-c", r.program.Prepare))
	}
	steps = append(steps, withVariables(r.program.Command...))
	return strings.Join(steps, " && ")
}

// hostStep is the command that changes the host as the policy needs it, or is empty.
func (r *programRun) hostStep(arm *programArm) string {
	obstacle := arm.request().Obstacle(r.machine.Host, results.Filesystem{})
	switch {
	case arm.always:
		return "echo always | sudo tee " + r.alwaysSetting().File
	case obstacle != nil && obstacle.Enable != "" && r.TuneHost:
		return obstacle.Enable
	case arm.policy.ForbidTHP:
		return "echo never | sudo tee /sys/kernel/mm/transparent_hugepage/enabled"
	}
	return ""
}
