package bench

import (
	"testing"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

func TestAShareJustUnderAHalfDoesNotCount(t *testing.T) {
	arm := programArm{Arm: results.Arm{Region: results.Program, Pages: "thp:2M"}}
	backing := results.Backing{ResidentBytes: 100000, Mix: map[results.Pages]results.Size{"thp:2M": 49999}}
	share := arm.share(supervise.Observation{Backing: backing})
	if share != 0.4999 || arm.Counts(share) {
		t.Errorf("share = %g, want 0.4999, which does not count", share)
	}
}
