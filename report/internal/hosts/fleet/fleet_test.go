package fleet

import (
	"fmt"
	"math"
	"testing"

	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// hostsTaking makes one host for each access time.
func hostsTaking(times ...float64) []*analysis.Analysis {
	var hosts []*analysis.Analysis
	for i, time := range times {
		run := scripted.New(fmt.Sprint("host", i), 10).Time("4K", results.Chase, func(int) float64 { return time })
		hosts = append(hosts, analysis.Of(run.Run))
	}
	return hosts
}

func TestOutliers(t *testing.T) {
	tests := map[string]struct {
		times []float64
		ratio float64 // of the last host, or 0 if none stands out
	}{
		"slower":                   {[]float64{99, 100, 100, 101, 125}, 1.25},
		"quicker":                  {[]float64{99, 100, 100, 101, 80}, 0.8},
		"within a fifth":           {[]float64{99, 100, 100, 101, 118}, 0},
		"among hosts that scatter": {[]float64{80, 90, 100, 110, 130}, 0},
		"among too few for a norm": {[]float64{100, 100, 200}, 0},
	}
	for name, test := range tests {
		outliers := Of(hostsTaking(test.times...)).Outliers
		if test.ratio == 0 {
			if len(outliers) > 0 {
				t.Errorf("%s: %s stands out", name, outliers[0].Label)
			}
			continue
		}
		if len(outliers) != 1 || outliers[0].Label != "host4" || math.Abs(outliers[0].Ratio.Value-test.ratio) > 1e-9 {
			t.Errorf("%s: outliers = %+v, want host4 at %g", name, outliers, test.ratio)
		}
	}
}

func TestHostsAreGroupedByProcessorAndNotByKernel(t *testing.T) {
	hosts := hostsTaking(500, 100, 110, 130)
	hosts[0].Host.CPU = "Example 2"
	hosts[1].Host.Kernel = "5.15"
	groups := Of(hosts).Groups
	if len(groups) != 2 || len(groups[0].Members) != 3 {
		t.Fatalf("groups = %+v, want one of three hosts and then one of one", groups)
	}
	figure := groups[0].Figures[groups[0].Keys[0]]
	if figure.Value != 110 || figure.Low != 100 || figure.High != 130 {
		t.Errorf("the group's figure is %+v, want the median host within the range of all", figure)
	}
}

func TestRunsOfOneHostGetTheirOwnLabels(t *testing.T) {
	hosts := hostsTaking(100, 100)
	hosts[1].Host.Name = hosts[0].Host.Name
	members := Of(hosts).Members
	if members[0].Label != "host0 (run 1)" || members[1].Label != "host0 (run 2)" {
		t.Errorf("labels = %q and %q", members[0].Label, members[1].Label)
	}
}
