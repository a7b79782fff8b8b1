//go:build gc

package output

import (
	"errors"

	"github.com/pagebench/pagebench/results"
)

// isRunFile reports whether the file is a run file, whole or damaged.
func isRunFile(path string) bool {
	_, err := results.ReadFile(path)
	var unread *results.FileError
	if errors.As(err, &unread) {
		return unread.Line > 0 && !unread.Foreign
	}
	return err == nil
}
