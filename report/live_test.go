package report_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func tried() scripted.Run {
	run := withProcessorTime(programWith(policy{"thp:2M", 0.8, 0.8, 100 * results.MiB, nil, ""}), 1)
	run.Plan.Live = &results.Live{
		PID: 7, Name: "cache", ExtraBytes: new(30 * results.MiB),
		Memory:    map[results.BlockState]results.Size{results.Movable: 80 * results.MiB, results.LockedBlock: 20 * results.MiB},
		Diagnosis: &results.Diagnosis{Remedy: "Start it with MALLOC_CONF=thp:always."},
	}
	for i := range run.Trials {
		run.Trials[i].Backing = cmp.Or(run.Trials[i].Backing,
			&results.Backing{ResidentBytes: 100 * results.MiB, Mix: map[results.Pages]results.Size{"4K": 100 * results.MiB}})
		run.Trials[i].Moving = &results.Moving{MovedBytes: 80 * results.MiB, LongestStepSeconds: 0.0001 * float64(i%20)}
	}
	run.Trials[len(run.Trials)-1].Proof = results.ProofAfter
	return run
}

func TestTheAnswerOnARunningProcess(t *testing.T) {
	wantInSummary(t, tried(),
		"the load takes 20% less time than on 4K, which cache has now", "server's processor time",
		"To get them: Start it with MALLOC_CONF=thp:always",
		"80% of its memory (80 MiB), in steps of at most 1.90 ms. Of the rest, 20 MiB is locked. It has its own pages again",
		"Steady state:", "up to 30 MiB")

	zeroed := tried()
	for _, trial := range zeroed.Trials {
		trial.Moving.FreedZeroBytes = 9 * results.MiB
	}
	wantInSummary(t, zeroed, "Bias: splitting freed 9 MiB")

	stopped := tried()
	stopped.Trials = stopped.Trials[:len(stopped.Trials)-1]
	if screen := wantInSummary(t, stopped); strings.Contains(screen, "own pages again") {
		t.Error(screen)
	}
}

func TestALimitOnALiveProcesssMemoryIsAboutTheLastingPolicy(t *testing.T) {
	wantInSummary(t, limited(tried(), "memory", 0.1), "Not advised",
		"its memory with THP everywhere is 30% more, past your limit")
	wantInSummary(t, limited(tried(), "memory", 0.4), "Use transparent huge pages")
}
