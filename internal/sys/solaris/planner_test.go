package solaris_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/solaris"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func TestEveryPlannedArmObtainsItsPagesInTheModel(t *testing.T) {
	wantPages := map[string]string{"x86": "1G 2M 4K auto default dism ism",
		"SPARC": "16G 256M 2G 4M 64K 8K auto default dism ism"}
	for name, boot := range solaris.Machines {
		system := boot(t).System()
		host, err := system.Host()
		if err != nil {
			t.Fatal(err)
		}
		filesystem, _ := system.Filesystem(".")
		plan, err := bench.NewPlan(bench.Options{Regions: results.DataRegions()},
			bench.Machine{Host: host, CPUs: []int{4}, Filesystem: filesystem})
		if err != nil {
			t.Fatal(err)
		}
		for _, skip := range plan.Skipped {
			if skip.Region != results.Stack || skip.Workload != results.Sparse { // A stack is filled as it grows.
				t.Errorf("%s: skipped %+v", name, skip)
			}
		}
		var planned []string
		for _, arm := range plan.Arms {
			planned = append(planned, string(arm.Pages))
			if arm.RegionBytes > 512*results.MiB && arm.Pages.Size() < 256*results.MiB {
				continue // The baselines of giant pages would be millions of the model's translations.
			}
			request := vm.Request{Region: arm.Region, Pages: arm.Pages, Bytes: arm.RegionBytes}
			backing := boot(t).Trial(request, rules.StackLimit(host, request))
			if backing.ResidentBytes != arm.RegionBytes || backing.Share(arm.Pages) != 1 {
				t.Errorf("%s, %+v: %+v", name, arm, backing)
			}
		}
		slices.Sort(planned)
		if strings.Join(slices.Compact(planned), " ") != wantPages[name] {
			t.Errorf("%s: planned %v", name, planned)
		}
	}
}
