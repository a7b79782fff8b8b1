//go:build gccgo

package output

import (
	"os"
	"path/filepath"
)

// isRunFile goes by the name, since this build reads no run file.
func isRunFile(path string) bool {
	_, err := os.Stat(path)
	return err == nil && filepath.Ext(path) == ".jsonl"
}
