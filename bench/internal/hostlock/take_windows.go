package hostlock

import (
	"errors"
	"io"
)

// Take fails: nothing is measured on Windows.
func Take(string) (io.Closer, *Holder, error) {
	return nil, nil, errors.New("measuring needs Linux, illumos or Solaris")
}
