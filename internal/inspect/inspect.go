// Package inspect says why memory is on its pages: that of a live process, of a pool, or in pasted text.
// Start at [Examine].
package inspect

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/pagebench/pagebench/internal/inspect/diagnose"
	"github.com/pagebench/pagebench/internal/inspect/identify"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// system is what this package asks of the operating system.
var system interface {
	Inspect(pid int, detail vm.Detail) (results.Process, error)
	// Controls reads the resource controls of a process, where the system has them.
	Controls(pid int) []results.ResourceControl
	THPState() vm.THPState
	// CachesLarge tries the filesystem of a file, in the first of the folders that is on it and can be written to.
	CachesLarge(path string, dirs []string) results.Eligibility
} = sys.Native

// Inspect reads the mappings of a process that the caller may trace. It walks the page tables, which
// slows that process. With touched, on Linux, it also finds where each mapping is resident, and the limits.
func Inspect(pid int, touched bool) (results.Process, error) {
	return inspect(pid, vm.Detail{Placement: touched})
}

// Density is [Inspect] that also finds which blocks are in use, as [Growth] needs.
func Density(pid int) (results.Process, error) { return inspect(pid, vm.Detail{Density: true}) }

// Growth is the most memory that large pages would add to the processes.
func Growth(processes []results.Process) results.Size {
	return diagnose.Growth(results.Size(os.Getpagesize()), processes)
}

func procDir(pid int) string { return fmt.Sprint("/proc/", pid) }

func inspect(pid int, detail vm.Detail) (results.Process, error) {
	process, err := system.Inspect(pid, detail)
	if err == nil {
		process.Software = identify.OfProcess(process, procDir(pid))
	}
	return process, err
}

// Tree is [Inspect], with touched, for a process and its descendants, the process first.
// It leaves out the calling process, and any descendant that ends while it is read.
func Tree(root int) ([]results.Process, error) {
	tree, denied, err := inspectTree(root, vm.Detail{Placement: true})
	if err != nil {
		return nil, err
	}
	if len(denied) > 0 {
		return nil, deniedError(denied[0])
	}
	// Reading the controls stops a process for a moment, so the first one stands for all.
	controls := system.Controls(root)
	for i := range tree {
		tree[i].Limits.Controls = controls
	}
	return tree, nil
}

// inspectTree also returns the descendants that the caller may not read.
func inspectTree(root int, detail vm.Detail) (tree []results.Process, denied []int, err error) {
	for _, pid := range append([]int{root}, sys.Descendants(root)...) {
		if pid == os.Getpid() && pid != root {
			continue
		}
		process, err := inspect(pid, detail)
		switch {
		case err == nil && len(process.Mappings) > 0:
			tree = append(tree, process)
		case pid == root:
			return nil, nil, whyUnreadable(pid, err)
		case errors.Is(err, os.ErrPermission):
			denied = append(denied, pid)
		}
	}
	completeSoftware(tree)
	return tree, denied, nil
}

func completeSoftware(processes []results.Process) {
	var finder identify.Finder
	for i, process := range processes {
		processes[i].Software = finder.Complete(process, procDir(process.PID))
	}
}

func deniedError(pid int) error {
	return fmt.Errorf("process %d belongs to another user, or has forbidden tracing; run this as that user or as root", pid)
}

// whyUnreadable explains a process that shows no mappings.
func whyUnreadable(pid int, err error) error {
	status, ended := sys.ReadProcessStatus(pid)
	_, absent := os.Stat(procDir(pid))
	switch {
	case absent != nil:
		return fmt.Errorf("there is no process %d; ps -e lists those that you can see", pid)
	case ended != nil:
		return fmt.Errorf("process %d has ended", pid)
	case status.ResidentBytes == 0:
		return fmt.Errorf("process %d shows no memory: it is a kernel thread, or its main thread has ended", pid)
	case errors.Is(err, os.ErrPermission):
		return deniedError(pid)
	case err == nil || errors.Is(err, io.EOF):
		return fmt.Errorf("process %d ended or started another program while it was read; try again", pid)
	}
	return fmt.Errorf("cannot read process %d: %w", pid, err)
}

// Paste is text that was copied from a host, perhaps with prompts and prose around it.
type Paste struct {
	Name string // for errors; a name such as "meminfo" also tells what the text is
	Text io.Reader
}
