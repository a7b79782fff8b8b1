package bench

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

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
	plan := &Plan{options: options, machine: machine, program: &program, Plan: results.Plan{
		Seed: *options.Seed, Arms: []results.Arm{}, TuneHost: options.TuneHost,
		Command: program.Command, MetricPattern: program.Metric, MorePatterns: program.MoreMetrics, Variants: program.Variants,
	}}
	plan.design = experiment.Design{
		Host: machine.Host, TuneHost: options.TuneHost, Environment: os.Environ(), Timeout: options.Timeout,
		Prepare: program.Prepare, Cleanup: program.Cleanup, Input: program.Input, OKStatuses: program.OKStatuses,
		Metrics: program.metrics(), HigherIsBetter: program.HigherIsBetter,
	}
	plan.Workloads = append(plan.design.TimedWorkloads(), results.Memory)
	plan.chooseProgramArms(path)
	plan.chooseRounds()
	return plan, nil
}

// chooseProgramArms makes an arm of each page size that a program can be given, and of each variant on it.
func (p *Plan) chooseProgramArms(path string) {
	host := p.machine.Host
	named := len(p.options.Pages) > 0
	var ofVariants []experiment.Arm
	for _, pages := range p.programPages() {
		arm := p.usualArm(path, pages)
		if obstacle := p.obstacleToPolicy(pages); obstacle != nil {
			if named || !isSmallTHP(pages, host) && pages != results.Auto {
				p.skip(arm.Name, "", obstacle)
			}
			continue
		}
		p.addProgramArms(arm)
		isControl := pages != pages.Requested()
		if isControl || pages.Size() == host.BasePageBytes && !named {
			continue
		}
		for _, variant := range p.Variants {
			ofVariants = append(ofVariants, withVariant(arm, variant))
		}
	}
	p.addProgramArms(ofVariants...)
	if p.program.Collapse {
		p.addCollapseArm(p.usualArm(path, results.Default))
	}
}

// programPages adds default if there are variants, since those are judged against what the user runs today.
func (p *Plan) programPages() []results.Pages {
	names := pageNames(p.options.Pages, p.machine.Host, results.Program)
	if len(p.Variants) == 0 && !p.program.Collapse {
		return names
	}
	for _, pages := range names {
		if pages == results.Default {
			return names
		}
	}
	return append([]results.Pages{results.Default}, names...)
}

func (p *Plan) addProgramArms(arms ...experiment.Arm) {
	for _, arm := range arms {
		p.design.Arms = append(p.design.Arms, arm)
		p.Arms = append(p.Arms, arm.Name)
	}
}

// usualArm is the user's command on one page size.
func (p *Plan) usualArm(path string, pages results.Pages) experiment.Arm {
	return experiment.Arm{
		Name:     results.Arm{Region: results.Program, Pages: pages},
		Pages:    pages.Requested(),
		Path:     path,
		Command:  p.program.Command,
		Expected: experiment.Expectation{OnPages: pages.Requested()},
	}
}

func variantPages(pages results.Pages, variant string) results.Pages {
	return pages + "+" + results.Pages(variant)
}

func withVariant(arm experiment.Arm, variant results.Variant) experiment.Arm {
	arm.Name.Pages = variantPages(arm.Name.Pages, variant.Name)
	arm.Expected.OwnEffect = results.OfVariant
	for _, assignment := range variant.Variables {
		name, value, _ := strings.Cut(assignment, "=")
		arm.Variables = append(arm.Variables, software.Variable{Name: name, Value: value})
	}
	return arm
}

// addCollapseArm takes the arm of default, since memory that is collapsed from outside needs no switch.
func (p *Plan) addCollapseArm(arm experiment.Arm) {
	host := p.machine.Host
	if host.THPBytes > 0 {
		arm.Expected.OnPages = results.THP.Pages(host.THPBytes)
	}
	arm.Name.Pages = variantPages(arm.Expected.OnPages, results.CollapseVariant)
	arm.Collapse = true
	switch {
	case host.THPBytes == 0:
		p.skip(arm.Name, "", unsupported("only Linux with THP can collapse memory"))
	case !host.Root:
		p.skip(arm.Name, "", unsupported("only root may collapse another process's memory"))
	default:
		p.addProgramArms(arm)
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
	case !p.machine.Host.IsLinux() && pages.Size() > software.LargestUsual && len(p.options.Pages) == 0:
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

// asProgramError turns the failure of a run into the error that callers know. Any other error stays as it is.
func asProgramError(err error) error {
	var failed experiment.FailedRun
	if errors.As(err, &failed) {
		return &ProgramError{Pages: failed.Pages, Failure: failed.Description()}
	}
	return err
}
