//go:build integration

package report_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
)

func TestSimulatedBenchmarks(t *testing.T) {
	const pairs = 200
	random := rand.New(rand.NewPCG(7, 8))
	simulate := func(factor float64) *report.Side {
		var text strings.Builder
		for line := range 200 {
			fmt.Fprintf(&text, "Benchmark%d 1 %g ns/op\n", line/10,
				100*math.Pow(factor, float64(1-min(1, line/10)))*(1+0.03*random.NormFloat64()))
		}
		return benchmarks(t, text.String())
	}
	failed := map[float64]int{}
	for range pairs {
		for _, factor := range []float64{1, 1.15} {
			if comparison, err := report.Compare(simulate(1), simulate(factor), 0.05); err != nil || comparison.Regressed() {
				failed[factor]++
			}
		}
	}
	t.Logf("of %d pairs, %d fail unchanged and %d with one of 20 measurements 15%% slower", pairs, failed[1], failed[1.15])
	if failed[1] > pairs*5/100 || failed[1.15] < pairs*95/100 {
		t.Fail()
	}
}

func TestSimulatedBenchmarksAllAtTheThreshold(t *testing.T) {
	const pairs = 400
	random := rand.New(rand.NewPCG(11, 12))
	simulate := func(level float64) *report.Side {
		return manyBenchmarks(t, func(int, int) float64 { return level * math.Exp(0.03*random.NormFloat64()) })
	}
	alarms := 0
	for range pairs {
		if comparison, err := report.Compare(simulate(100), simulate(105), 0.05); err != nil || comparison.Regressed() {
			alarms++
		}
	}
	t.Logf("%d of %d pairs fail", alarms, pairs)
	if alarms > pairs*5/100 {
		t.Fail()
	}
}

func TestSimulatedHistories(t *testing.T) {
	const histories = 40
	random := rand.New(rand.NewPCG(9, 10))
	marked := 0
	placed := 0
	for i := range histories {
		marked += min(1, len(marks(t, historyOf(random, stepAt(0, 0)))))
		if found := marks(t, historyOf(random, stepAt(10+i, 60))); len(found) == 1 && found[0] >= 9+i && found[0] <= 11+i {
			placed++
		}
	}
	t.Logf("of %d histories, %d flat ones are marked, and %d steps of 30%% are placed within a run", histories, marked, placed)
	if marked > histories/20 || placed < histories*9/10 {
		t.Fail()
	}
}
