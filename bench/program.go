package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/child"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

const programRole child.Role = "program"

// Program is a user's command, to be run unmodified under each page size.
type Program struct {
	Command          []string // run without a shell
	Prepare, Cleanup string   // for sh, around every run and under the same policy
	Metric           string   // a regular expression whose first group, in its last match, is a figure
	HigherIsBetter   bool     // of the metric
	Warmup           int      // untimed rounds, after the proof
}

// NewProgramPlan is [NewPlan] for a program. Of the options it uses Pages, Rounds, Seed, Budget,
// Undecided, TimeLimit, TuneHost and Timeout, which is an hour if 0.
func NewProgramPlan(program Program, options Options, machine Machine) (*Plan, error) {
	options = withDefaults(options)
	if err := check(options, machine.Host); err != nil {
		return nil, err
	}
	if _, err := regexp.Compile(program.Metric); err != nil {
		return nil, badOption("--metric", "%v", err)
	}
	if program.HigherIsBetter && program.Metric == "" {
		return nil, badOption("--higher-is-better", "it describes a --metric, and none is given")
	}
	if len(program.Command) == 0 {
		return nil, badOption("COMMAND", "name the program after --, as in: pagebench exec -- sort big.txt")
	}
	path, err := exec.LookPath(program.Command[0])
	if err != nil {
		return nil, badOption("COMMAND", "%v; it is run without a shell, "+
			"so give each argument as a word of its own, or use sh -c", err)
	}
	if options.Timeout == 0 {
		options.Timeout = time.Hour
	}
	plan := &Plan{options: options, machine: machine, program: &program, path: path, Plan: results.Plan{
		Seed: *options.Seed, Arms: []results.Arm{}, TuneHost: options.TuneHost,
		Command: program.Command, MetricPattern: program.Metric,
		Workloads: []results.Workload{results.Wall, results.CPU, results.Faults, results.Memory},
	}}
	if !machine.Host.IsLinux() { // Their count of faults leaves out those that fill anonymous pages.
		plan.Workloads = []results.Workload{results.Wall, results.CPU, results.Memory}
	}
	if program.Metric != "" {
		plan.Workloads = append([]results.Workload{results.Reported}, plan.Workloads...)
	}
	for _, pages := range pageNames(options.Pages, machine.Host, results.Program) {
		arm := results.Arm{Region: results.Program, Pages: pages}
		if obstacle := plan.obstacleToPolicy(pages); obstacle == nil {
			plan.Arms = append(plan.Arms, arm)
		} else if len(options.Pages) > 0 || !isSmallTHP(pages, machine.Host) && pages != results.Auto {
			plan.skip(arm, "", obstacle)
		}
	}
	plan.chooseRounds()
	return plan, nil
}

func isSmallTHP(pages results.Pages, host results.Host) bool {
	return pages.Mechanism() == results.THP && pages.Size() < host.THPBytes
}

// obstacleToPolicy returns what stands against a policy from the start. A pool that is too small is
// no such obstacle yet: what it must hold is known only once the program has run.
func (p *Plan) obstacleToPolicy(pages results.Pages) *advise.Obstacle {
	obstacle := p.obstacle(advise.Request{Region: results.Mmap, Pages: pages, Bytes: pages.Size()})
	switch {
	case isSmallTHP(pages, p.machine.Host):
		return unsupported("no switch gives a program THP of that size alone")
	case pages.Requested() == results.Auto:
		return unsupported("auto chooses by the heap's present extent, and a program can only be advised as it starts; " +
			"default shows what the system chooses as the heap grows")
	case !p.machine.Host.IsLinux() && pages.Size() > policy.LargestUsual && len(p.options.Pages) == 0:
		return unsupported("with such pages, every process of the program reserves swap for up to two of them, " +
			"and again at each fork; name the size in --pages to try it")
	case obstacle != nil && pages.Mechanism() == results.Hugetlb && len(obstacle.Changes) > 0:
		return nil
	case obstacle != nil:
		obstacle.Cause.Proof = results.ProofBefore
	}
	return obstacle
}

// ProgramError means that the program, or a command around it, failed. It ends with its last output.
type ProgramError struct {
	Pages   results.Pages
	Failure string
}

func (e *ProgramError) Error() string { return fmt.Sprintf("under %s, %s", e.Pages, e.Failure) }

func superviseOnce(ctx context.Context, job supervise.Job) (supervise.Outcome, error) {
	var outcome supervise.Outcome
	input, err := json.Marshal(job)
	if err != nil {
		return outcome, err
	}
	const steps = 3 // --prepare, the command and --cleanup each have the whole timeout.
	timeout := steps*job.Timeout + time.Minute
	ended, err := child.Run(ctx, child.Job{Role: programRole, Input: input, Timeout: timeout, Supervises: true})
	switch {
	case err != nil:
	case ended.Failure != "":
		err = errors.New("the process that runs the program failed: " + ended.Failure)
	default:
		err = json.Unmarshal(ended.LastLine, &outcome)
	}
	if err == nil && outcome.Failure != "" {
		err = &ProgramError{job.Policy.Pages, outcome.Failure}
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
