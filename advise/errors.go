package advise

import (
	"errors"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Error is a refusal by the system. errors.Is matches it with its errno.
type Error struct {
	Op    string // such as "lock 64M"
	Errno syscall.Errno
	Hint  string // the cause, or the privilege, limit or resource control to change
}

func (e *Error) Error() string { return (*sys.Error)(e).Error() }

// Unwrap returns the errno.
func (e *Error) Unwrap() error { return e.Errno }

// explain turns a bare errno into an Error. Any other error already names its file or cause.
func explain(operation vm.Operation, size results.Size, err error) error {
	err = sys.Explain(operation, size, err)
	var refusal *sys.Error
	if errors.As(err, &refusal) {
		return (*Error)(refusal)
	}
	return err
}

func invalid(cause string) error { return vm.Refusal{Errno: syscall.EINVAL, Cause: cause} }
