package bench

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

const noEffect = "the policy did not take effect: "

func (c *programArm) request() advise.Request {
	request := advise.Request{Region: results.Mmap, Pages: c.Pages, Bytes: c.Pages.Size()}
	if c.poolBytes > 0 {
		request.Bytes = c.poolBytes
	}
	return request
}

func (r *programRun) alwaysSetting() results.Setting {
	host := r.machine.Host
	key := fmt.Sprintf("transparent_hugepage/hugepages-%dkB/enabled", uint64(host.THPBytes/results.KiB))
	if host.Settings[key] == "" {
		key = "transparent_hugepage/enabled"
	}
	return results.Setting{File: "/sys/kernel/mm/" + key, Value: "always"}
}

func (r *programRun) provideFor(c *programArm) error {
	if c.always {
		return r.tuner.Apply([]results.Setting{r.alwaysSetting()})
	}
	return r.tune(c.request(), results.Filesystem{})
}

func (r *programRun) share(c *programArm, sight supervise.Sight) float64 {
	if c.Pages.Size() == 0 {
		return 1
	}
	return math.Floor(sight.Backing.Share(c.Pages)*1e4) / 1e4
}

// qualify is the first proof. It finds out what the policy needs of the host, too.
func (r *programRun) qualify(c *programArm) (results.Trial, error) {
	if c.Pages.Mechanism() == results.Hugetlb {
		if r.mostMappedBytes == 0 {
			plain := &programArm{Arm: results.Arm{Pages: results.Default}, policy: policy.For(results.Default, r.machine.Host)}
			if _, err := r.prove(plain, results.ProofBefore, 1); err != nil {
				return results.Trial{}, err
			}
		}
		// A pool is taken by what is mapped, touched or not, and each mapping is rounded up.
		c.poolBytes = (r.mostMappedBytes + r.mostMappedBytes/4 + 32*results.MiB).RoundUp(c.Pages.Size()) + c.Pages.Size()
		onePage := advise.Request{Region: results.Mmap, Pages: c.Pages, Bytes: c.Pages.Size()}
		if !r.TuneHost && onePage.Obstacle(r.machine.Host, results.Filesystem{}) != nil {
			return r.refusal(c, results.Trial{Round: 1, Arm: c.Arm, Proof: results.ProofBefore}, ""), nil
		}
	}
	trial, err := r.prove(c, results.ProofBefore, 1)
	if err == nil && len(trial.Skipped) > 0 && r.TuneHost && c.Pages.Mechanism() == results.THP {
		c.always = true
		return r.prove(c, results.ProofBefore, 1)
	}
	return trial, err
}

// prove runs the program untimed, watching its tree.
func (r *programRun) prove(c *programArm, when results.Proof, round int) (results.Trial, error) {
	trial := results.Trial{Round: round, Arm: c.Arm, Proof: when, Workloads: []results.Workload{results.Memory}}
	outcome, err := r.once(c, true)
	const attempts = 4 // On a busy host the watcher may sleep through a short program's peak.
	for attempt := 1; attempt < attempts && err == nil && outcome.Sight.Missed; attempt++ {
		outcome, err = r.once(c, true)
	}
	var lacking tuningError
	if errors.As(err, &lacking) {
		return r.refusal(c, trial, lacking.Error()), nil
	} else if err != nil {
		return trial, err
	}
	sight := outcome.Sight
	c.proof = outcome
	if sight.WritableBytes > r.mostMappedBytes && c.poolBytes == 0 {
		r.mostMappedBytes = sight.WritableBytes
	}
	sight.Backing.Evidence = results.Smaps
	if r.machine.Host.OS != "linux" {
		sight.Backing.Evidence = results.Xmap
	}
	share := r.share(c, sight)
	trial.Backing = &sight.Backing
	trial.Apply = r.applyLine(c, sight)
	for _, figure := range []struct {
		metric results.Metric
		bytes  results.Size
	}{{results.Resident, sight.ResidentBytes}, {results.PageTables, sight.PageTableBytes}} {
		if figure.bytes > 0 {
			trial.Samples = append(trial.Samples, results.Sample{
				Workload: results.Memory, Metric: figure.metric, Value: float64(figure.bytes), Unit: results.Bytes, Obtained: share, Evidence: sight.Backing.Evidence,
			})
		}
	}
	switch {
	case sight.Missed && c.Pages.Size() != 0:
		return r.refusal(c, trial, "that could not be seen, because the program's peak passed between two looks; try on an idle host, or with a longer input"), nil
	case c.Counts(share):
		return trial, nil
	case sight.Backing.ResidentBytes == 0:
		return r.refusal(c, trial, "its memory could not be seen: it ended within a millisecond or two, or it runs as another user"), nil
	}
	return r.refusal(c, trial, fmt.Sprintf("%.0f%% of the program's memory was on these pages, and half is needed. The likely cause: %s",
		math.Floor(100*share), r.likelyCause(c, sight))), nil
}

func (r *programRun) likelyCause(c *programArm, sight supervise.Sight) string {
	if obstacle := r.obstacle(c.request()); obstacle != nil {
		return obstacle.Reason
	}
	return c.policy.LikelyCause(sight.Largest, r.machine.Host)
}

// refusal marks the proof as failed. Without a cause, it is the pool.
func (r *programRun) refusal(c *programArm, trial results.Trial, cause string) results.Trial {
	skip := results.Skip{Region: c.Region, Pages: c.Pages}
	if obstacle := r.obstacle(c.request()); obstacle != nil {
		skip.Enable = obstacle.Enable
		if cause == "" {
			cause = obstacle.Reason + tuningMendsIt
		}
	}
	skip.Reason = noEffect + cause
	if trial.Proof == results.ProofAfter {
		skip.Reason = "the policy had lapsed by the end of the run: " + cause
	}
	if trial.Backing != nil && trial.Backing.ResidentBytes < c.Pages.Size() {
		skip.Enable = "" // No setting would help so small a program.
	}
	trial.Skipped = []results.Skip{skip}
	return trial
}

// applyLine is the shell line that runs the program under the policy for good.
func (r *programRun) applyLine(c *programArm, sight supervise.Sight) string {
	var steps, words []string
	obstacle := c.request().Obstacle(r.machine.Host, results.Filesystem{})
	if c.always {
		steps = append(steps, "echo always | sudo tee "+r.alwaysSetting().File)
	} else if obstacle != nil && obstacle.Enable != "" && r.TuneHost {
		steps = append(steps, obstacle.Enable)
	} else if c.policy.ForbidTHP {
		steps = append(steps, "echo never | sudo tee /sys/kernel/mm/transparent_hugepage/enabled")
	}
	if sight.Processes > 1 { // A script may have acted on it.
		words = append(words, policy.Variable+"="+string(c.policy.Pages))
	}
	if !c.always {
		words = append(words, c.policy.Assignments(os.Environ(), sight.Libraries)...)
	}
	if r.program.Prepare != "" {
		steps = append(steps, strings.Join(append(words[:len(words):len(words)], "sh", "-c", policy.Quote(r.program.Prepare)), " "))
	}
	for _, word := range r.program.Command {
		words = append(words, policy.Quote(word))
	}
	return strings.Join(append(steps, strings.Join(words, " ")), " && ")
}
