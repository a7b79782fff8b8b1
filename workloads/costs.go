package workloads

import (
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// sparseStride is the host's usual large page. Every arm uses it, so that all write the same bytes.
func sparseStride(host results.Host) results.Size {
	if host.THPBytes != 0 {
		return host.THPBytes
	}
	for _, size := range host.PageSizes {
		if size.Bytes >= 2*results.MiB {
			return size.Bytes
		}
	}
	return 2 * results.MiB
}

// sparse writes one byte in each large page's worth of addresses, and sees what became resident.
func (r *region) sparse() error {
	if _, err := r.writeCountingFaults(r.memory, sparseStride(r.Host)); err != nil {
		return err
	}
	if err := r.checkPageSize(); err != nil {
		return err
	}
	r.skipFinalCheck = true // The page size was just verified, so skip the usual check after the workload.
	r.record(results.Resident, r.Arm.RegionBytes, float64(r.latest.ResidentBytes), results.Bytes)
	return nil
}

// fork times a fork, and then the parent's first write to each base page while the child lives.
// The writes split or copy large pages, so only the check before them counts.
func (r *region) fork() error {
	r.skipFinalCheck = true
	snapshot, err := sys.NewSnapshot()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	took, err := r.timeCall(func() error {
		_, err := snapshot.Fork()
		return err
	})
	if err != nil {
		return err
	}
	writes := r.net(loops.Write(r.memory, int(r.basePage)), 1)
	r.recordPerGiB(results.Time, r.Arm.RegionBytes, took)
	r.recordPerGiB(results.FirstWrite, r.Arm.RegionBytes, writes)
	return nil
}
