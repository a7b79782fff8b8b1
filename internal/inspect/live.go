package inspect

import (
	"os"
	"path/filepath"

	"github.com/pagebench/pagebench/internal/inspect/diagnose"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// diagnosed describes the live system for a diagnosis.
func diagnosed(host results.Host, state vm.THPState) diagnose.System {
	described := diagnose.System{Host: host, THPState: state, InContainer: inContainer}
	if host.THPBytes > 0 && !host.THPDisabled {
		described.CachesLarge = cachesLarge
	}
	return described
}

// cachesLarge tries the filesystem of a process's file. No file of the kernel says whether it can cache in large pages:
// that depends on its type, on its options, and on what a vendor has backported.
func cachesLarge(pid int, path string) results.Eligibility {
	if _, err := os.Stat(procDir(pid) + "/root" + path); err == nil { // It may be in a container.
		path = procDir(pid) + "/root" + path
	}
	return system.CachesLarge(path, []string{os.TempDir(), "/var/tmp", filepath.Dir(path)})
}

// inContainer is false for a process that has ended, whose root is gone.
func inContainer(pid int, path string) bool {
	theirs, err := os.Stat(procDir(pid) + "/root" + path)
	if err != nil {
		return false
	}
	ours, err := os.Stat(path)
	return err != nil || !os.SameFile(theirs, ours)
}
