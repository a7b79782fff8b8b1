package journal

import (
	"errors"
	"os"
)

// OwnerOf fails: nothing is measured on Windows.
func OwnerOf(string) (int, error) { return 0, errors.ErrUnsupported }

func readPlainFile(path string) ([]byte, error) { return os.ReadFile(path) }
