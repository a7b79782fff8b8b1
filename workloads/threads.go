package workloads

import (
	"runtime"
	"sync/atomic"

	"github.com/pagebench/pagebench/advise"
)

// crew is the calling thread and one more pinned thread for each further processor.
type crew struct {
	jobs []chan func() error
	done chan error
}

func newCrew(otherCPUs []int) (*crew, error) {
	c := &crew{done: make(chan error, len(otherCPUs))}
	for _, cpu := range otherCPUs {
		jobs := make(chan func() error)
		c.jobs = append(c.jobs, jobs)
		go func(cpu int) {
			c.done <- advise.Pin(cpu)
			for job := range jobs {
				c.done <- job()
			}
		}(cpu)
	}
	if err := c.collect(nil); err != nil {
		c.dismiss()
		return nil, err
	}
	return c, nil
}

func (c *crew) size() int { return len(c.jobs) + 1 }

func (c *crew) collect(first error) error {
	for range c.jobs {
		err := <-c.done
		if first == nil {
			first = err
		}
	}
	return first
}

// together runs the work on every thread, all starting at one moment, and returns the first error.
func (c *crew) together(work func(thread int) error) error {
	waiting := int32(c.size())
	run := func(thread int) error {
		runtime.Gosched()
		atomic.AddInt32(&waiting, -1)
		for atomic.LoadInt32(&waiting) > 0 {
			continue // Spinning: a sleeping thread would take longer to wake than some work lasts.
		}
		return catchingFaults(func() error { return work(thread) })
	}
	for i, jobs := range c.jobs {
		thread := i + 1
		jobs <- func() error { return run(thread) }
	}
	return c.collect(run(0))
}

// mean runs the measurement on every thread together and averages their figures.
func (c *crew) mean(measure func(thread int) (float64, error)) (float64, error) {
	figures := make([]float64, c.size())
	err := c.together(func(thread int) (err error) {
		figures[thread], err = measure(thread)
		return err
	})
	var sum float64
	for _, figure := range figures {
		sum += figure
	}
	return sum / float64(len(figures)), err
}

func (c *crew) dismiss() {
	for _, jobs := range c.jobs {
		close(jobs)
	}
}

// share returns a thread's part of the memory, which is cut only at multiples of unit.
func (c *crew) share(memory []byte, unit, thread int) []byte {
	units := (len(memory) + unit - 1) / unit
	from := units * thread / c.size() * unit
	to := units * (thread + 1) / c.size() * unit
	if to > len(memory) {
		to = len(memory)
	}
	return memory[from:to]
}
