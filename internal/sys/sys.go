// Package sys is the operating system that pagebench runs on.
//
// What many packages ask is a plain function here: start at [Host]. A package that needs more declares a small interface
// with just those methods, and fills it with [Native]. The back ends are in linux and solaris, and their types in vm.
// A back end's method returns a bare errno where a call failed; [Explain] adds what to change.
package sys

import (
	"errors"
	"runtime"
)

// ErrUnsupported is the answer of a system that has no back end, such as a laptop on which run files are analysed.
var ErrUnsupported = errors.New("measuring needs Linux, illumos or Solaris, and this is " + runtime.GOOS)
