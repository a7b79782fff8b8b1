package experiment

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const (
	kib, mib = results.KiB, results.MiB
	onTHP    = results.Pages("thp:2M")
	onPool   = results.Pages("hugetlb:2M")
	topKey   = "transparent_hugepage/enabled"
	ownKey   = "transparent_hugepage/hugepages-2048kB/enabled"
	shmemKey = "transparent_hugepage/shmem_enabled"
)

// hostWith has those modes of THP for private memory, and empty pools.
func hostWith(top, own string) results.Host {
	host := results.Host{
		OS: "linux", Arch: "amd64", Root: true, MemoryBytes: 64 * results.GiB, AvailableBytes: 60 * results.GiB,
		BasePageBytes: 4 * kib, THPBytes: 2 * mib, DefaultPoolBytes: 2 * mib,
		Settings: map[string]string{topKey: top, ownKey: own, shmemKey: "never"},
		Pools:    []results.Pool{{PageBytes: 2 * mib}, {PageBytes: results.GiB}},
	}
	for _, pages := range []results.Pages{"4K", onTHP, onPool, "hugetlb:1G"} {
		host.PageSizes = append(host.PageSizes, results.PageSize{Pages: pages, Bytes: pages.Size()})
	}
	return host
}

// launch is one start of the program, as a script sees it.
type launch struct {
	supervise.Job
	Need
	// asked is all that the program is given: its variables, or the line that sets them.
	asked string
	// number counts the launches of its arm, from 1.
	number int
}

func (l launch) has(text string) bool { return strings.Contains(l.asked, text) }

// script is a [Runner] that starts no process.
type script struct {
	design   Design
	answer   func(launch) (supervise.Outcome, error)
	launches []launch
}

func (s *script) Obstacle(request vm.Request) *rules.Obstacle {
	obstacle := rules.ObstacleTo(request, s.design.Host, results.Filesystem{})
	if obstacle != nil && s.design.TuneHost && len(obstacle.Changes) > 0 {
		return nil
	}
	return obstacle
}

// CopyObstacle goes by the file's name.
func (s *script) CopyObstacle(path string) results.CopyObstacle {
	return map[string]results.CopyObstacle{smallLibrary: results.TooLittleText, setuidProgram: results.PrivilegedFile}[path]
}

func (s *script) CountShortage(work func()) *results.Shortage {
	work()
	return nil
}

func (s *script) Run(job supervise.Job, need Need) (Result, error) {
	next := launch{Job: job, Need: need, number: 1, asked: strings.Join(job.Policy.Apply(nil), " ")}
	for _, word := range job.Arguments {
		next.asked += " " + string(word)
	}
	for _, earlier := range s.launches {
		if earlier.Memory.Pages == need.Memory.Pages && earlier.Collapse == job.Collapse {
			next.number++
		}
	}
	s.launches = append(s.launches, next)
	outcome, err := s.answer(next)
	return Result{Outcome: outcome, Changes: need.Settings}, err
}

func armOn(pages results.Pages) Arm {
	return Arm{
		Name:  results.Arm{Region: results.Program, Pages: pages},
		Pages: pages, Path: "/bin/app", Command: []string{"app"}, Expected: Expectation{OnPages: pages},
	}
}

func designOf(pages ...results.Pages) Design {
	design := Design{Host: hostWith("madvise", "inherit"), OKStatuses: []int{0}}
	for _, name := range pages {
		design.Arms = append(design.Arms, armOn(name))
	}
	return design
}

// played is what a scripted experiment recorded.
type played struct {
	trials   []results.Trial
	launches []launch
	err      error
}

const rounds = 3

func play(design Design, answer func(launch) (supervise.Outcome, error)) played {
	runner := &script{design: design, answer: answer}
	var record played
	plan := results.Plan{Rounds: rounds}
	for _, arm := range design.Arms {
		plan.Arms = append(plan.Arms, arm.Name)
	}
	_, record.err = schedule.Schedule{Plan: plan, Now: time.Now, Record: func(trial results.Trial, _ schedule.Progress) error {
		record.trials = append(record.trials, trial)
		return nil
	}}.Run(New(design, runner))
	record.launches = runner.launches
	return record
}

// of returns an arm's trials of one kind of proof, or for "" its timed ones.
func (p played) of(pages results.Pages, proof results.Proof) []results.Trial {
	return slices.DeleteFunc(slices.Clone(p.trials), func(trial results.Trial) bool {
		return trial.Pages != pages || trial.Proof != proof
	})
}

// line returns the line to apply, or "".
func (p played) line(pages results.Pages) string {
	for _, trial := range p.of(pages, results.ProofOfLine) {
		return trial.Apply
	}
	return ""
}

// refusal returns why the arm was ended.
func (p played) refusal(t *testing.T, pages results.Pages) results.Cause {
	t.Helper()
	for _, trial := range p.trials {
		if trial.Pages == pages && len(trial.Skipped) > 0 {
			return *trial.Skipped[0].Cause
		}
	}
	t.Fatalf("%s was not refuted: %v, %+v", pages, p.err, p.trials)
	return results.Cause{}
}
