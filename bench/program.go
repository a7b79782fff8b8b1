package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"strings"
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

	MoreMetrics []string // further ones, which are shown and decide nothing
	Input       string   // a file for the standard input of every run; none if empty
	OKStatuses  []int    // the exit statuses that are no failure; only 0 if empty
	// Variants add arms, in which the program has other variables in its environment.
	Variants []results.Variant
	// Collapse adds an arm in which the program's memory is moved onto THP from outside. It needs Linux and root.
	Collapse bool
}

func (p Program) metrics() []string {
	if p.Metric == "" {
		return nil
	}
	return append([]string{p.Metric}, p.MoreMetrics...)
}

// NewProgramPlan is [NewPlan] for a program. Of the options it uses Pages, Rounds, Seed, Budget,
// Undecided, TimeLimit, TuneHost and Timeout, which is an hour if 0.
func NewProgramPlan(program Program, options Options, machine Machine) (*Plan, error) {
	options = withDefaults(options)
	if err := check(options, machine.Host); err != nil {
		return nil, err
	}
	if err := program.check(); err != nil {
		return nil, err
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
		Command: program.Command, MetricPattern: program.Metric, MorePatterns: program.MoreMetrics, Variants: program.Variants,
		Workloads: []results.Workload{results.Wall, results.CPU, results.Faults, results.Memory},
	}}
	if !machine.Host.IsLinux() { // Their count of faults leaves out those that fill anonymous pages.
		plan.Workloads = []results.Workload{results.Wall, results.CPU, results.Memory}
	}
	if program.Metric != "" {
		plan.Workloads = append([]results.Workload{results.Reported}, plan.Workloads...)
	}
	plan.choosePolicies()
	plan.chooseRounds()
	return plan, nil
}

// choosePolicies makes an arm of each page size that a program can be given, and of each variant on it.
func (p *Plan) choosePolicies() {
	host := p.machine.Host
	named := len(p.options.Pages) > 0
	names := pageNames(p.options.Pages, host, results.Program)
	hasDefault := false
	for _, pages := range names {
		hasDefault = hasDefault || pages == results.Default
	}
	if !hasDefault && (len(p.Variants) > 0 || p.program.Collapse) { // They are judged against what the user runs today.
		names = append([]results.Pages{results.Default}, names...)
	}
	var ofVariants []results.Arm
	for _, pages := range names {
		arm := results.Arm{Region: results.Program, Pages: pages}
		if obstacle := p.obstacleToPolicy(pages); obstacle != nil {
			if named || !isSmallTHP(pages, host) && pages != results.Auto {
				p.skip(arm, "", obstacle)
			}
			continue
		}
		p.Arms = append(p.Arms, arm)
		isControl := pages != pages.Requested()
		if isControl || pages.Size() == host.BasePageBytes && !named {
			continue
		}
		for _, variant := range p.Variants {
			ofVariants = append(ofVariants, variantArm(pages, variant.Name))
		}
	}
	p.Arms = append(p.Arms, ofVariants...)
	if p.program.Collapse {
		p.addCollapseArm()
	}
}

func variantArm(pages results.Pages, variant string) results.Arm {
	return results.Arm{Region: results.Program, Pages: pages + "+" + results.Pages(variant)}
}

func (p *Plan) addCollapseArm() {
	host := p.machine.Host
	arm := variantArm(results.THP.Pages(host.THPBytes), results.CollapseVariant)
	switch {
	case host.THPBytes == 0:
		p.skip(variantArm(results.Default, results.CollapseVariant), "", unsupported("only Linux with THP can collapse memory"))
	case !host.Root:
		p.skip(arm, "", unsupported("only root may collapse another process's memory"))
	default:
		p.Arms = append(p.Arms, arm)
	}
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

// failedRun is a [ProgramError] with its parts still apart.
type failedRun struct {
	supervise.Failure
	pages    results.Pages
	accepted []int
}

func (f failedRun) Error() string { return f.Unwrap().Error() }

func (f failedRun) Unwrap() error {
	hint := ""
	if f.Status != 0 && f.Signal == 0 {
		var statuses []string
		for _, status := range append(f.accepted, f.Status) {
			statuses = append(statuses, strconv.Itoa(status))
		}
		hint = fmt.Sprintf(" (if that is no failure, add --ok-status %s)", strings.Join(statuses, ","))
	}
	return &ProgramError{f.pages, f.Problem + hint + f.Output}
}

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
