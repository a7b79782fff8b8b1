package workloads

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// lockAll times locking the whole process, all of it resident: the region and the Go runtime.
func (r *region) lockAll() error {
	if err := r.timeLockingProcess(advise.All); err != nil {
		return err
	}
	return r.confirm(r.memory, true)
}

// lockData times locking every private writable mapping, which a shared region is not.
func (r *region) lockData() error {
	if err := r.timeLockingProcess(advise.Data); err != nil {
		return err
	}
	return r.confirm(r.memory, r.Arm.Region != results.Shm && r.Arm.Region != results.File)
}

// lockText times locking the program's code, which must leave the region alone.
func (r *region) lockText() error {
	if err := r.timeLockingProcess(advise.Text); err != nil {
		return err
	}
	return r.confirm(r.memory, false)
}

func (r *region) timeLockingProcess(selection advise.Selection) error {
	// A first lock faults in the runtime's own untouched memory, which would drown the figure.
	lock := func() error { return advise.LockAll(advise.Current, selection) }
	var took time.Duration
	err := lock()
	if err == nil {
		err = advise.UnlockAll(advise.All)
	}
	if err == nil {
		took, err = r.timeCall(lock)
	}
	usage, usageErr := sys.ReadProcessUsage(0)
	switch {
	case err != nil:
		return r.explainLimit(err, usage.MappedBytes)
	case usageErr != nil:
		return usageErr
	case usage.LockedBytes == 0:
		return errors.New("the call succeeded, but the system shows nothing locked")
	}
	r.recordMicroseconds(results.Time, r.Arm.RegionBytes, took)
	return nil
}

// explainLimit names a limit that is enough, where the locked-memory limit is what refused.
func (r *region) explainLimit(err error, need results.Size) error {
	limits := r.Host.Limits
	refused := errors.Is(err, syscall.ENOMEM) || errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EPERM)
	if !refused || !r.Host.IsLinux() || limits.LockExempt || limits.LockedBytes == nil {
		return err
	}
	// The runtime's share differs a little between processes, and the advice should not.
	need = (need + need/8).RoundUp(256 * results.MiB)
	return fixableError{
		cause:   results.Cause{Code: results.LockTooLow, Limit: *limits.LockedBytes, Need: uint64(need)},
		command: fmt.Sprintf("sudo prlimit --pid $$ --memlock=%d", uint64(need)),
	}
}

// lockAllFuture times what a new mapping costs extra once future mappings are locked.
// The system fills it as it is made, before any advice, so it may well not get the size asked for.
func (r *region) lockAllFuture() error {
	request := r.Request()
	if r.LockBytes < request.Bytes {
		// Aligning a mapping takes its addresses twice for a moment, and a page more.
		page := arith.MaxSize(request.Pages.Size(), r.basePage)
		request.Bytes = (r.LockBytes / 4).RoundDown(page)
		if request.Bytes == 0 {
			return r.explainLimit(syscall.EAGAIN, 4*page)
		}
	}
	unlocked, err := r.timeThrowawayMapping(request)
	if err != nil {
		return err
	}
	growRuntime()
	if err := advise.LockAll(advise.Future, advise.All); err != nil {
		return r.explainLimit(err, 4*request.Bytes)
	}
	err = r.timeLockedMapping(request, unlocked)
	unlockErr := advise.UnlockAll(advise.All)
	if err != nil {
		return err
	}
	return unlockErr
}

// timeLockedMapping makes the mapping while future ones are locked, and records what it took beyond unlocked.
func (r *region) timeLockedMapping(request advise.Request, unlocked time.Duration) error {
	locked, err := r.timeCall(func() error { return r.allocate(request) })
	if err != nil {
		return r.explainLimit(err, 4*request.Bytes)
	}
	r.recordPerGiB(results.Time, request.Bytes, r.net(locked-unlocked, 0))
	if _, err := r.writeCountingFaults(r.memory, r.basePage); err != nil {
		return err
	}
	r.faults = 0 // The call filled the mapping, so the count of write faults says nothing of its page size.
	return r.confirm(r.memory, true)
}

// timeThrowawayMapping gives the cost of the same mapping without the lock, once the code is warm.
func (r *region) timeThrowawayMapping(request advise.Request) (took time.Duration, err error) {
	if request.Region == results.Heap {
		request.Region = results.Mmap // The heap would not shrink again.
	}
	for attempt := 0; attempt < 2 && err == nil; attempt++ {
		var memory *advise.Memory
		took, err = r.timeCall(func() (err error) {
			memory, err = advise.Allocate(request)
			return err
		})
		if err == nil {
			err = memory.Close()
		}
	}
	return took, err
}

// growRuntime gives the Go runtime spare threads and heap now. Once future mappings are locked, the
// runtime would crash if it needed a mapping that the locked-memory limit refuses.
func growRuntime() {
	const threads = 4
	var started, ended sync.WaitGroup
	started.Add(threads)
	ended.Add(threads)
	for i := 0; i < threads; i++ {
		go func() {
			defer ended.Done()
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			started.Done()
			started.Wait()
		}()
	}
	ended.Wait()
	room := make([]byte, 16*results.MiB)
	runtime.KeepAlive(room)
	runtime.GC()
}
