// Package usage has the error whose remedy a Go programmer and the command's user must be told in different terms.
package usage

import (
	"errors"
	"strings"
)

// Error is a problem, and the end of its sentence for each kind of reader.
type Error struct {
	Problem string
	InGo    string // names a field or an argument
	InFlags string
}

func (e *Error) Error() string { return e.Problem + e.InGo }

// InFlags words any error for the command's user. What was wrapped around an [Error] stays as it is.
func InFlags(err error) string {
	var mistake *Error
	if !errors.As(err, &mistake) {
		return err.Error()
	}
	return strings.Replace(err.Error(), mistake.Error(), mistake.Problem+mistake.InFlags, 1)
}
