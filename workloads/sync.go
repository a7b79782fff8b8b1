package workloads

import (
	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

func (r *region) sync() error           { return r.timeSync(advise.Wait) }
func (r *region) syncAsync() error      { return r.timeSync(advise.Async) }
func (r *region) syncInvalidate() error { return r.timeSync(advise.Wait | advise.Invalidate) }

// timeSync times writing back the file, which populating the region has just made wholly dirty.
func (r *region) timeSync(mode advise.SyncMode) error {
	r.skipFinalCheck = mode&advise.Invalidate != 0 // Invalidating may leave no resident page to check.
	took, err := r.timeCall(func() error { return advise.Sync(r.memory, mode, advise.All) })
	r.recordPerGiB(results.Time, r.Arm.RegionBytes, took)
	return err
}
