//go:build !linux

package copies

import "errors"

var errNotLinux = errors.New("only Linux can show a program copies of its files")

// Mounted exists only on Linux.
type Mounted struct{}

// Mount fails.
func Mount(Set) (*Mounted, error) { return nil, errNotLinux }

// Leave fails.
func (*Mounted) Leave() error { return errNotLinux }

// IsAsAsked fails.
func (*Mounted) IsAsAsked() (bool, error) { return false, errNotLinux }

func hasCapabilities(string) bool { return false }
