package sys

import (
	"errors"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Error is a refusal by the system. errors.Is matches it with its errno.
type Error struct {
	Op    string // such as "lock 64M"
	Errno syscall.Errno
	Hint  string // the cause, or the privilege, limit or resource control to change
}

func (e *Error) Error() string {
	message := e.Op + ": " + e.Errno.Error()
	if e.Hint != "" {
		message += ": " + e.Hint
	}
	return message
}

// Unwrap returns the errno.
func (e *Error) Unwrap() error { return e.Errno }

// Explain turns a bare errno into an Error. Any other error already names its file or cause.
func Explain(operation vm.Operation, size results.Size, err error) error {
	if err == nil {
		return nil
	}
	name := string(operation)
	if size != 0 {
		name += " " + size.String()
	}
	var refusal vm.Refusal
	var errno syscall.Errno
	switch {
	case errors.As(err, &refusal):
		return &Error{Op: name, Errno: refusal.Errno, Hint: refusal.Cause}
	case errors.As(err, &errno) && errors.Unwrap(err) == nil:
		return &Error{Op: name, Errno: errno, Hint: Native.Hint(operation, errno)}
	}
	return err
}
