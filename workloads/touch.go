package workloads

import (
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// touch times the first write to every base page, and each fault on its own.
func (r *region) touch() error {
	before, err := sys.ReadProcessUsage(0)
	if err != nil {
		return err
	}
	pass := newTouchPass(r)
	rest := r.memory
	page := r.Arm.Pages.Size()
	if page == 0 {
		page, rest, err = pass.learnPageSize()
		if err != nil {
			return err
		}
	}
	if err := pass.write(rest, page); err != nil {
		return err
	}
	after, err := sys.ReadProcessUsage(0)
	if err != nil {
		return err
	}
	size := r.Arm.RegionBytes
	r.recordPerGiB(results.Time, size, pass.took)
	pass.recordFaults()
	if r.Arm.Pages.Requested() == results.ISM {
		r.addCaveat(ismCaveat)
	}
	if r.Arm.Pages.Requested() == results.Auto && r.Arm.Region == results.Stack {
		r.addCaveat("the stack is filled before auto can choose its page size, which is not timed")
	}
	if after.PageTableBytes > 0 && after.PageTableBytes >= before.PageTableBytes {
		r.record(results.PageTables, size, float64(after.PageTableBytes-before.PageTableBytes), results.Bytes)
	}
	return nil
}

type touchPass struct {
	*region
	latencies []*loops.Histogram // one for each thread
	took      time.Duration
}

func newTouchPass(r *region) *touchPass {
	pass := &touchPass{region: r}
	for thread := 0; thread < r.threads.size(); thread++ {
		pass.latencies = append(pass.latencies, loops.NewHistogram())
	}
	loops.WriteTimingFaults(make([]byte, 2), 1, 2, loops.NewHistogram()) // The first run of the code may itself fault.
	return pass
}

// learnPageSize finds the page size of an arm that names none: it makes one fault and sees how much that
// brought in. The size matters because the clock is read once for each page. Reading it at every base page
// of large pages would make such an arm look slower than one that names the size.
func (p *touchPass) learnPageSize() (page results.Size, rest []byte, err error) {
	if err := p.write(p.memory[:p.basePage], p.basePage); err != nil {
		return 0, nil, err
	}
	backing, err := advise.Obtained(p.memory, 0)
	if err != nil {
		return 0, nil, err
	}
	page = arith.MaxSize(backing.ResidentBytes, p.basePage)
	took, err := p.writeCountingFaults(p.memory[p.basePage:page], p.basePage)
	p.took += took
	return page, p.memory[page:], err
}

// write shares the memory among the threads. It lasts as long as the slowest does.
func (p *touchPass) write(memory []byte, page results.Size) error {
	times := make([]time.Duration, p.threads.size())
	faults := make([]uint64, p.threads.size())
	err := p.threads.together(func(thread int) (err error) {
		part := p.threads.share(memory, int(page), thread)
		faults[thread], err = countFaults(func() {
			times[thread] = p.net(loops.WriteTimingFaults(part, int(p.basePage), int(page), p.latencies[thread]))
		})
		return err
	})
	var slowest time.Duration
	for thread, took := range times {
		p.faults += faults[thread]
		if took > slowest {
			slowest = took
		}
	}
	p.took += slowest
	return err
}

func (p *touchPass) recordFaults() {
	all := p.latencies[0]
	for _, other := range p.latencies[1:] {
		all.Merge(other)
	}
	const strayFaults = 4
	among := all.Total
	switch {
	case p.Arm.Region == results.Stack && !p.Host.IsLinux():
		return // The first write grew the stack and filled all of it.
	case p.faults > among+among/10+strayFaults:
		return // Most faults were not at the start of a page, so they were not timed singly.
	case p.faults > 0 && p.faults < among:
		among = p.faults // The quicker writes found their page present.
	}
	size := p.Arm.RegionBytes
	p.recordMicroseconds(results.FaultMedian, size, p.net(all.Quantile(0.5, among), 1))
	p.recordMicroseconds(results.FaultP99, size, p.net(all.Quantile(0.99, among), 1))
	p.recordMicroseconds(results.FaultMax, size, p.net(all.Worst, 1))
}
