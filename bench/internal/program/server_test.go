package program

import (
	"fmt"
	"testing"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/results"
)

func TestAServerAndItsLoadGetWholeCoresOfTheirOwn(t *testing.T) {
	hybrid := []results.CoreKind{{Name: "performance", CPUs: "0-3"}, {Name: "efficient", CPUs: "4-7"}}
	for want, host := range map[string]results.Host{
		"[4 5 6 7] [0 1 2 3]": {OS: "linux"},
		"[2 3 6 7] [0 1 4 5]": {OS: "linux", Siblings: []string{"0,4", "1,5", "2,6", "3,7"}},
		"[0 1 2 3] [4 5 6 7]": {OS: "linux", Siblings: []string{"0-1", "2-3"}, CoreKinds: hybrid},
		"[] []":               {OS: "linux", Siblings: []string{"0-3", "4-7"}},
	} {
		server, load := splitCPUs(planning.Machine{Host: host, CPUs: []int{0, 1, 2, 3, 4, 5, 6, 7}})
		if got := fmt.Sprint(server, load); got != want {
			t.Errorf("%+v: got %s, want %s", host, got, want)
		}
	}
}
