package workloads

import (
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// The jitter workloads differ only in the state in which the loop finds the memory.

// WithDefaults returns the spec with a period of 200 ms and a stall limit of 10 µs, where it has none.
func (s Spec) WithDefaults() Spec {
	if s.Period == 0 {
		s.Period = 200 * time.Millisecond
	}
	if s.StallLimit == 0 {
		s.StallLimit = 10 * time.Microsecond
	}
	return s
}

func (r *region) newJitter() *loops.Jitter { return loops.NewJitter(r.StallLimit) }

// lockForJitter locks the part, and times that. It then locks the rest of the process too, as a real-time program
// would, if no limit applies. Otherwise the kernel could move the loop's own code or counts, and their faults would be counted.
func (r *region) lockForJitter(part []byte) (time.Duration, error) {
	if err := r.warmUpLock(); err != nil {
		return 0, err
	}
	took, err := r.timeLock(part)
	if err == nil && r.Host.IsLinux() && (r.Host.Limits.LockExempt || r.Host.Limits.LockedBytes == nil) {
		_ = advise.LockAll(advise.Current|advise.OnFault, advise.All) // The part is locked, which is what is being measured.
	}
	return took, err
}

// confirmLock is confirm for a loop, whose figures hold even where the call means nothing.
func (r *region) confirmLock(part []byte) error {
	samples := r.samples
	r.samples = nil
	err := r.confirm(part, true)
	r.samples = samples
	return err
}

func (r *region) jitter() error {
	loop := r.newJitter()
	part := r.lockedPart()
	took, err := r.lockForJitter(part)
	if err != nil {
		return err
	}
	r.recordPerGiB(results.LockCall, r.LockBytes, took)
	if err := r.confirm(part, true); err != nil {
		return err
	}
	r.timeSteps(loop, part)
	return nil
}

func (r *region) jitterCold() error {
	r.faults = r.timeSteps(r.newJitter(), r.memory)
	return nil
}

func (r *region) jitterOnFault() error {
	part := r.lockedPart()
	if err := advise.LockOnFault(part); err != nil {
		return err
	}
	r.faults = r.timeSteps(r.newJitter(), part)
	return r.confirmLock(part)
}

// jitterFork forks a child that ends at once, as one that runs a command does. The pages stay write-protected.
func (r *region) jitterFork() error {
	r.skipFinalCheck = true // The writes may split large pages.
	loop := r.newJitter()
	part := r.lockedPart()
	if _, err := r.lockForJitter(part); err != nil {
		return err
	}
	if err := r.confirmLock(part); err != nil {
		return err
	}
	snapshot, err := sys.NewSnapshot()
	if err != nil {
		return err
	}
	_, forkErr := snapshot.Fork()
	closeErr := snapshot.Close()
	if forkErr != nil {
		return forkErr
	}
	if closeErr != nil {
		return closeErr
	}
	r.timeSteps(loop, part)
	return nil
}

// timeSteps runs the loop, records its figures, and returns its faults.
func (r *region) timeSteps(loop *loops.Jitter, memory []byte) uint64 {
	scratch := make([]byte, r.basePage)
	run := func(memory []byte, period time.Duration) {
		loop.Clear()
		loop.Run(memory, uintptr(r.basePage), period)
	}
	pageMoves := sys.CountPageMoves(func() {
		run(scratch, time.Millisecond) // The first run of the code may itself fault, and after a fork so may the stack.
		run(memory, r.Period)
	})
	size := results.Size(len(memory))
	if r.Host.IsLinux() { // Elsewhere the count leaves out the faults that fill anonymous pages.
		r.record(results.LoopFaults, size, float64(loop.Faults), results.Count)
	}
	r.record(results.Stalls, size, float64(loop.Memory.Stalls), results.Count)
	r.recordMicroseconds(results.Worst, size, loop.Memory.Worst)
	r.record(results.ControlStalls, size, float64(loop.Control.Stalls), results.Count)
	r.recordMicroseconds(results.ControlWorst, size, loop.Control.Worst)
	r.steps = &results.Jitter{Memory: stepsOf(loop.Memory), Control: stepsOf(loop.Control), Meanwhile: pageMoves}
	return loop.Faults
}

// stepsOf keeps six points of the tail in each decade, from 100 ns up.
func stepsOf(steps loops.Steps) results.Steps {
	all := results.Steps{Seconds: steps.Took.Round(time.Microsecond).Seconds(), Count: steps.Total, Tail: []results.TailPoint{}}
	for tenth := 10 * time.Nanosecond; ; tenth *= 10 {
		for _, multiple := range []time.Duration{10, 15, 20, 30, 50, 70} {
			count := steps.AtLeast(multiple * tenth)
			if count == 0 {
				return all
			}
			all.Tail = append(all.Tail, results.TailPoint{Nanoseconds: uint64(multiple * tenth), Steps: count})
		}
	}
}
