package advise

import (
	"runtime"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Selection narrows an operation to some mappings, as memcntl's attr does. Combine Shared or
// Private with protections, which must then match exactly. Selecting nothing is not an error.
//
// A selection may take several calls. If one fails, the earlier ones are not undone.
// illumos takes a DISM segment whatever the selection.
type Selection uint8

// The criteria.
const (
	All     Selection = 0
	Read              = Selection(vm.Read)    // PROT_READ
	Write             = Selection(vm.Write)   // PROT_WRITE
	Exec              = Selection(vm.Exec)    // PROT_EXEC
	Shared            = Selection(vm.Shared)  // SHARED
	Private           = Selection(vm.Private) // PRIVATE
	Text              = Private | Read | Exec // PROC_TEXT
	Data              = Selection(vm.Data)    // PROC_DATA: private and writable. It combines with nothing.
)

func (s Selection) check() error {
	if !vm.Selection(s).Valid() {
		return invalid("a selection is Data alone, or protections with at most one of Shared and Private")
	}
	return nil
}

// Scope says which mappings [LockAll] locks.
type Scope uint8

// The scopes, which may be combined.
const (
	Current = Scope(vm.Current) // MCL_CURRENT
	Future  = Scope(vm.Future)  // MCL_FUTURE
	// OnFault locks only what is resident, and the rest as it is touched (MCL_ONFAULT). It needs Linux and [All].
	OnFault = Scope(vm.OnFault)
)

// SyncMode says how [Sync] writes.
type SyncMode uint8

// The modes. Invalidate may be combined with either of the others, and alone it waits.
const (
	Async      = SyncMode(vm.Async)      // MS_ASYNC: schedule the writes; Linux does nothing
	Wait       = SyncMode(vm.Wait)       // MS_SYNC: return when they are done
	Invalidate = SyncMode(vm.Invalidate) // MS_INVALIDATE: drop cached copies; Linux only refuses locked pages
)

// Lock makes the selected pages resident and keeps them so (MC_LOCK). Locks do not nest.
//
// A hole or a limit fails it with nothing changed. On Linux, an inaccessible page or a shortage
// of memory fails it with the range still locked; [Unlock] clears that.
func Lock(memory []byte, selection Selection) error {
	return onRange(vm.Lock, memory, selection, func(span vm.Span) error { return system.Lock(span, vm.Selection(selection)) })
}

// LockOnFault locks each page when it is first touched. Only Linux has it; elsewhere it is ENOTSUP.
func LockOnFault(memory []byte) error {
	return onRange(vm.Lock, memory, All, func(span vm.Span) error { return system.LockOnFault(span) })
}

// Unlock removes the locks on the selected pages (MC_UNLOCK).
func Unlock(memory []byte, selection Selection) error {
	return onRange(vm.Unlock, memory, selection, func(span vm.Span) error { return system.Unlock(span, vm.Selection(selection)) })
}

// LockAll locks the selected mappings of the process (MC_LOCKAS). Future ignores the selection.
//
// Take care in a Go program. The runtime reserves over 1 GiB of addresses, which All counts
// against the limit and Data does not; and under Future, a mapping that the runtime cannot lock is fatal.
func LockAll(scope Scope, selection Selection) error {
	return call(vm.LockAll, 0, func() error {
		if scope&^OnFault == 0 || scope&^(Current|Future|OnFault) != 0 {
			return invalid("the scope is Current, Future or both")
		}
		if scope&OnFault != 0 && (selection != All || runtime.GOOS != "linux") {
			return invalid("only Linux can lock on fault, and only all the mappings")
		}
		if err := selection.check(); err != nil {
			return err
		}
		return system.LockAll(vm.Scope(scope), vm.Selection(selection))
	})
}

// UnlockAll unlocks the selected mappings and ends the locking of future ones (MC_UNLOCKAS).
func UnlockAll(selection Selection) error {
	return call(vm.Unlock, 0, func() error {
		if err := selection.check(); err != nil {
			return err
		}
		return system.UnlockAll(vm.Selection(selection))
	})
}

// Sync writes the selected modified pages to their backing store (MC_SYNC).
func Sync(memory []byte, mode SyncMode, selection Selection) error {
	return onRange(vm.Sync, memory, selection, func(span vm.Span) error {
		if mode == 0 || mode&^(Async|Wait|Invalidate) != 0 || mode&(Async|Wait) == Async|Wait {
			return invalid("the mode is Async or Wait, with or without Invalidate")
		}
		return system.Sync(span, vm.SyncMode(mode), vm.Selection(selection))
	})
}

// Locked asks the system how much of the memory is locked. Linux never marks hugetlb pages so.
func Locked(memory []byte) (locked results.Size, err error) {
	err = onRange(vm.Verify, memory, All, func(span vm.Span) (err error) {
		locked, err = system.Locked(span)
		return err
	})
	return locked, err
}
