package workloads

import "github.com/pagebench/pagebench/advise"

// populate writes to every base page, untimed.
func (r *region) populate() error {
	if err := r.prefault(); err != nil {
		return err
	}
	if _, err := r.writeCountingFaults(r.memory, r.basePage); err != nil {
		return err
	}
	return r.checkPageSize()
}

// prefault brings the pages in ahead of the writes, because their faults would be most of a large trial.
// The threads that help have ended before anything is timed.
func (r *region) prefault() error {
	fillers, err := newThreadGroup(r.FillCPUs)
	if err != nil {
		return err
	}
	defer fillers.stop()
	// No page may lie in the parts of two threads, or its fault could be counted twice.
	unit := r.basePage
	for _, size := range r.Host.PageSizes {
		if size.Bytes > unit && (size.Bytes <= r.Host.THPBytes || size.Bytes == r.Arm.Pages.Size()) {
			unit = size.Bytes
		}
	}
	faults := make([]uint64, fillers.size())
	err = fillers.together(func(thread int) (err error) {
		part := fillers.share(r.memory, int(unit), thread)
		faults[thread], err = countFaults(func() { advise.Prefault(part) })
		return err
	})
	for _, count := range faults {
		r.faults += count
	}
	return err
}
