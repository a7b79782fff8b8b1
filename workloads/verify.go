package workloads

import (
	"fmt"
	"math"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/results"
)

// checkPageSize asks the system what backs the region now.
func (r *region) checkPageSize() error {
	backing, err := advise.Obtained(r.memory, r.faults)
	if err != nil {
		return err
	}
	if err := r.checkNode(backing); err != nil {
		return err
	}
	r.populated = true
	r.latest = &backing
	r.worst = r.worse(r.worst, r.latest)
	return nil
}

// checkNode fails if too much of the region is on other nodes, which would make this arm look slower than the rest.
func (r *region) checkNode(backing results.Backing) error {
	var all results.Size
	for _, bytes := range backing.Nodes {
		all += bytes
	}
	if r.home == nil || all == 0 {
		return nil
	}
	share := float64(backing.Nodes[*r.home]) / float64(all)
	if share >= results.MinObtained {
		return nil
	}
	return fixableError{cause: results.Cause{Code: results.WrongNode, Name: fmt.Sprint("node ", *r.home), Share: share}}
}

// worse returns the check that showed less of the requested size. earlier may be nil.
func (r *region) worse(earlier, later *results.Backing) *results.Backing {
	if earlier != nil && earlier.Share(r.Arm.Pages) < later.Share(r.Arm.Pages) {
		return earlier
	}
	return later
}

// markSamples gives the workload's samples its name and the pages that they were measured on.
func (r *region) markSamples(workload results.Workload, backing *results.Backing) {
	// Rounded down, so that a share never passes the threshold by rounding.
	obtained := math.Floor(backing.Share(r.Arm.Pages)*1e4) / 1e4
	for i := range r.samples {
		r.samples[i].Workload = workload
		r.samples[i].Obtained = obtained
		r.samples[i].Evidence = backing.Evidence
	}
}

// largestPage returns the largest page seen in the region.
func (r *region) largestPage() results.Size {
	largest := r.basePage
	for pages := range r.latest.Mix {
		largest = arith.MaxSize(largest, pages.Size())
	}
	return largest
}
