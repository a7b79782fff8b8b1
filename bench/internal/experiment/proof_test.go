package experiment

import (
	"testing"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

func TestAShareJustUnderAHalfDoesNotCount(t *testing.T) {
	arm := armState{Arm: Arm{Name: results.Arm{Region: results.Program}, Expected: Expectation{OnPages: "thp:2M"}}}
	backing := results.Backing{ResidentBytes: 100000, Mix: map[results.Pages]results.Size{"thp:2M": 49999}}
	share := arm.share(supervise.Observation{Backing: backing})
	if share != 0.4999 || arm.Name.Counts(share) {
		t.Errorf("share = %g, want 0.4999, which does not count", share)
	}
}
