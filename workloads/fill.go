package workloads

import (
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// populate writes to every base page, untimed.
func (r *region) populate() error {
	fill := r.prefault
	if r.Arm.Region == results.Text {
		fill = r.scatter
	}
	if err := fill(); err != nil {
		return err
	}
	if _, err := r.writeCountingFaults(r.memory, r.basePage); err != nil {
		return err
	}
	return r.checkPageSize()
}

// scatter brings the pages in out of order. AMD's processors put base pages that are physically
// adjacent into one entry of the instruction TLB, which would then seem up to four times as large.
func (r *region) scatter() error {
	pages := uint64(r.Arm.RegionBytes / r.basePage)
	order := loops.NewOrder(pages, r.Seed)
	order.Next(0) // The first run of the code may itself fault.
	faults, err := countFaults(func() {
		for page, done := uint64(0), uint64(0); done < pages; done++ {
			r.memory[page*uint64(r.basePage)] = 1
			page = order.Next(page)
		}
	})
	r.faults += faults
	return err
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
		faults[thread], err = countFaults(func() { system.Populate(vm.SpanOf(part)) })
		return err
	})
	for _, count := range faults {
		r.faults += count
	}
	return err
}
