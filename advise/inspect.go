package advise

import (
	"errors"
	"fmt"
	"os"

	"github.com/pagebench/pagebench/advise/internal/software"
	"github.com/pagebench/pagebench/results"
)

// Descendants lists the children of a process, their children, and so on.
// On illumos and Solaris, a process that ctrun started keeps the orphans of its contract as its children.
func Descendants(pid int) []int {
	childrenOf := system.Children()
	found := []int{pid}
	seen := map[int]bool{pid: true}
	for i := 0; i < len(found); i++ {
		for _, child := range childrenOf(found[i]) {
			if !seen[child] {
				found = append(found, child)
				seen[child] = true
			}
		}
	}
	return found[1:]
}

// Inspect reads the mappings of a process that the caller may trace. It walks the page tables, which
// slows that process. With touched, on Linux, it also finds where each mapping is resident, and the limits.
func Inspect(pid int, touched bool) (results.Process, error) { return system.Inspect(pid, touched) }

// InspectTree is [Inspect], with touched, for a process and its descendants, the process first. It also
// identifies their software. It leaves out the calling process, and any descendant that ends while it is read.
func InspectTree(root int) ([]results.Process, error) {
	var tree []results.Process
	var finder software.Finder
	for _, pid := range append([]int{root}, Descendants(root)...) {
		process, err := Inspect(pid, true)
		switch {
		case errors.Is(err, os.ErrPermission):
			return nil, fmt.Errorf("process %d belongs to another user; run this as that user or as root", pid)
		case err == nil && len(process.Mappings) > 0 && pid != os.Getpid():
			process.Software = finder.Identify(process, fmt.Sprint("/proc/", pid))
			tree = append(tree, process)
		case pid == root:
			return nil, fmt.Errorf("there is no process %d with memory of its own", pid)
		}
	}
	// Reading the controls stops a process for a moment, so the first one stands for all.
	controls := system.Controls(root)
	for i := range tree {
		tree[i].Limits.Controls = controls
	}
	return tree, nil
}
