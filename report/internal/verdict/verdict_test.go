package verdict

import (
	"testing"

	"github.com/pagebench/pagebench/internal/interval"
)

func TestJudge(t *testing.T) {
	rule := Rule{Margin: interval.Within(0.02), Same: interval.Within(0.05)}
	for _, test := range []struct {
		value, low, high float64
		shown            Shown
		want             Verdict
	}{
		{0.9, 0.85, 0.95, Shown{Faster: true}, Faster},
		{0.9, 0.85, 0.95, Shown{}, Inconclusive},
		{1.021, 1.02, 1.022, Shown{Slower: true}, Slower},
		{1.019, 1.018, 1.02, Shown{Slower: true}, Same},
		{1, 0.953, 1.05, Shown{}, Same},
		{1, 0.952, 1.05, Shown{}, Inconclusive},
		{1, 0.96, 1.051, Shown{}, Inconclusive},
	} {
		ratio := interval.Estimate{Value: test.value, Low: test.low, High: test.high}
		if got := rule.Judge(ratio, test.shown); got != test.want {
			t.Errorf("%v with %+v: %s, want %s", ratio, test.shown, got, test.want)
		}
	}
	if got := rule.Judge(interval.Unknown, Shown{Faster: true, Slower: true}); got != Inconclusive {
		t.Errorf("no ratio: %s", got)
	}
}
