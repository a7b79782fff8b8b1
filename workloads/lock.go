package workloads

import (
	"fmt"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

const (
	hugetlbCaveat = "Linux sets no lock on hugetlb pages, which are never paged out"
	ismCaveat     = "ISM is filled and locked when it is attached, which is not timed"
)

func (r *region) lockedPart() []byte { return r.memory[:r.LockBytes] }

// warmUpLock runs the calls once on a scratch page. Faulting in the program's own code would
// otherwise take as long as locking a region of large pages does.
func (r *region) warmUpLock() error {
	scratch, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: results.Default, Bytes: r.basePage})
	if err != nil {
		return err
	}
	defer scratch.Close()
	if _, err := r.timeLock(scratch.Bytes); err != nil {
		return err
	}
	return advise.Unlock(scratch.Bytes, advise.All)
}

func (r *region) timeLock(memory []byte) (time.Duration, error) {
	return r.timeCall(func() error { return advise.Lock(memory, advise.All) })
}

// confirm asks the system whether the memory is now locked, or now unlocked. It marks the
// samples so far where the question has no meaning.
func (r *region) confirm(memory []byte, wantLocked bool) error {
	if r.latest == nil {
		if err := r.checkPageSize(); err != nil {
			return err
		}
	}
	if r.Arm.Pages.Requested() == results.ISM {
		r.addCaveat(ismCaveat)
		return nil
	}
	for pages := range r.latest.Mix {
		if pages.Mechanism() == results.Hugetlb {
			r.addCaveat(hugetlbCaveat)
			return nil
		}
	}
	locked, err := advise.Locked(memory)
	size := results.Size(len(memory))
	switch {
	case err != nil:
		return err
	case wantLocked && locked < size:
		return fmt.Errorf("the call succeeded, but the system shows only %s of %s locked", locked.Rounded(), size.Rounded())
	case !wantLocked && locked > 0:
		return fmt.Errorf("the call succeeded, but the system shows %s still locked", locked.Rounded())
	}
	return nil
}

// confirmAndUnlock ends a workload that has locked the memory.
func (r *region) confirmAndUnlock(memory []byte) error {
	err := r.confirm(memory, true)
	unlockErr := advise.Unlock(memory, advise.All)
	if err == nil {
		err = unlockErr
	}
	return err
}

// lock times locking resident memory: first all that may be locked, then parts of it.
func (r *region) lock() error {
	if err := r.warmUpLock(); err != nil {
		return err
	}
	part := r.lockedPart()
	took, err := r.timeLock(part)
	if err != nil {
		return err
	}
	r.recordPerGiB(results.Time, r.LockBytes, took)
	if err := r.confirmAndUnlock(part); err != nil {
		return err
	}
	if r.samples[0].Caveat != "" {
		return nil
	}
	// Whole pages only: locking part of a large page would split it.
	for _, size := range lockSweep(r.LockBytes, r.largestPage()) {
		took, err = r.timeLock(part[:size])
		if err != nil {
			return err
		}
		r.recordMicroseconds(results.Sweep, size, took)
		if err := r.confirmAndUnlock(part[:size]); err != nil {
			return err
		}
	}
	return nil
}

// lockSweep lists the whole, its half, quarter and eighth, and a single page, which shows the fixed cost.
func lockSweep(whole, page results.Size) []results.Size {
	var sizes []results.Size
	for size := whole.RoundDown(page); size > page && len(sizes) < 4; size = (size / 2).RoundDown(page) {
		sizes = append(sizes, size)
	}
	if page <= whole {
		sizes = append(sizes, page)
	}
	return sizes
}

func (r *region) timeUnlocking(unlock func() error) error {
	if err := r.warmUpLock(); err != nil {
		return err
	}
	part := r.lockedPart()
	if err := advise.Lock(part, advise.All); err != nil {
		return err
	}
	if err := r.confirm(part, true); err != nil {
		return err
	}
	took, err := r.timeCall(unlock)
	if err != nil {
		return err
	}
	r.recordPerGiB(results.Time, r.LockBytes, took)
	return r.confirm(part, false)
}

func (r *region) unlock() error {
	part := r.lockedPart()
	return r.timeUnlocking(func() error { return advise.Unlock(part, advise.All) })
}

func (r *region) unlockAll() error {
	return r.timeUnlocking(func() error { return advise.UnlockAll(advise.All) })
}

// relock times locking what is locked already.
func (r *region) relock() error {
	part := r.lockedPart()
	if err := advise.Lock(part, advise.All); err != nil {
		return err
	}
	took, err := r.timeLock(part)
	if err != nil {
		return err
	}
	r.recordPerGiB(results.Time, r.LockBytes, took)
	return r.confirmAndUnlock(part)
}

// lockCold times locking untouched memory, which has to be faulted in first.
func (r *region) lockCold() (err error) {
	part := r.lockedPart()
	var took time.Duration
	var lockErr error
	r.faults, err = countFaults(func() { took, lockErr = r.timeLock(part) })
	if lockErr != nil {
		return lockErr
	}
	if err != nil {
		return err
	}
	r.recordPerGiB(results.Time, r.LockBytes, took)
	// On illumos a lock loads no translations, so the size shows only after a write.
	if _, err := r.writeCountingFaults(part, r.basePage); err != nil {
		return err
	}
	return r.confirmAndUnlock(part)
}

// lockOnFault times the call with the writes that it leaves to do, and the writes alone.
func (r *region) lockOnFault() error {
	part := r.lockedPart()
	call, err := r.timeCall(func() error { return advise.LockOnFault(part) })
	if err != nil {
		return err
	}
	writes, err := r.writeCountingFaults(part, r.basePage)
	if err != nil {
		return err
	}
	r.recordPerGiB(results.Time, r.LockBytes, call+writes)
	r.recordPerGiB(results.FirstWrite, r.LockBytes, writes)
	return r.confirmAndUnlock(part)
}
