package workloads

import (
	"runtime"
	"sync/atomic"

	"github.com/pagebench/pagebench/internal/sys"
)

// threadGroup is the calling thread and one more pinned thread for each further processor.
type threadGroup struct {
	jobs []chan func() error
	done chan error
}

func newThreadGroup(otherCPUs []int) (*threadGroup, error) {
	g := &threadGroup{done: make(chan error, len(otherCPUs))}
	for _, cpu := range otherCPUs {
		jobs := make(chan func() error)
		g.jobs = append(g.jobs, jobs)
		go func(cpu int) {
			g.done <- sys.Pin(cpu)
			for job := range jobs {
				g.done <- job()
			}
		}(cpu)
	}
	if err := g.collect(nil); err != nil {
		g.stop()
		return nil, err
	}
	return g, nil
}

func (g *threadGroup) size() int { return len(g.jobs) + 1 }

// collect waits for the other threads. It returns first, or else the first of their errors.
func (g *threadGroup) collect(first error) error {
	for range g.jobs {
		err := <-g.done
		if first == nil {
			first = err
		}
	}
	return first
}

// together runs the work on every thread, all starting at one moment, and returns the first error.
func (g *threadGroup) together(work func(thread int) error) error {
	waiting := int32(g.size())
	run := func(thread int) error {
		runtime.Gosched()
		atomic.AddInt32(&waiting, -1)
		for atomic.LoadInt32(&waiting) > 0 {
			continue // Spinning: a sleeping thread would take longer to wake than some work lasts.
		}
		return catchingFaults(func() error { return work(thread) })
	}
	for i, jobs := range g.jobs {
		thread := i + 1
		jobs <- func() error { return run(thread) }
	}
	return g.collect(run(0))
}

// mean runs the measurement on every thread together and averages their figures.
func (g *threadGroup) mean(measure func(thread int) (float64, error)) (float64, error) {
	figures := make([]float64, g.size())
	err := g.together(func(thread int) (err error) {
		figures[thread], err = measure(thread)
		return err
	})
	var sum float64
	for _, figure := range figures {
		sum += figure
	}
	return sum / float64(len(figures)), err
}

func (g *threadGroup) stop() {
	for _, jobs := range g.jobs {
		close(jobs)
	}
}

// share returns a thread's part of the memory, which is cut only at multiples of unit.
func (g *threadGroup) share(memory []byte, unit, thread int) []byte {
	units := (len(memory) + unit - 1) / unit
	from := units * thread / g.size() * unit
	to := units * (thread + 1) / g.size() * unit
	if to > len(memory) {
		to = len(memory)
	}
	return memory[from:to]
}
