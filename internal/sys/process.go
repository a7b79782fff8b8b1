package sys

import (
	"os"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// ReadProcessStatus fails for a process that has ended, even if nobody has waited for it yet.
func ReadProcessStatus(pid int) (vm.ProcessStatus, error) {
	return Native.ProcessStatus(pid)
}

// ReadProcessUsage returns the memory of a process, or of the calling one for 0.
// On illumos and Solaris that visits every page, and the process stalls meanwhile.
func ReadProcessUsage(pid int) (vm.ProcessUsage, error) {
	if pid == 0 {
		pid = os.Getpid()
	}
	return Native.ProcessUsage(pid)
}

// Descendants lists the children of a process, their children, and so on.
// On illumos and Solaris, a process that ctrun started keeps the orphans of its contract as its children.
func Descendants(pid int) []int {
	childrenOf := Native.Children()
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

// Collapse moves the private and shared memory of another process onto THP, whatever the host's settings say.
// It returns the bytes that it knows to be there now. The process stalls while its pages are copied, and each block
// that it has touched becomes wholly resident. It needs Linux 6.1 and CAP_SYS_NICE.
func Collapse(pid int) (results.Size, error) {
	process, err := Native.Inspect(pid, vm.Detail{Density: true})
	if err != nil {
		return 0, err
	}
	var spans []vm.Span
	for _, mapping := range process.Mappings {
		isFile := mapping.Kind == results.TextMapping || mapping.Kind == results.FileMapping
		if isFile || mapping.HugetlbPage > 0 || mapping.Advice == results.AdviceAgainst {
			continue
		}
		whole := vm.SpanOfExtent(mapping.Extent)
		for _, touched := range mapping.Touched {
			spans = append(spans, vm.SpanOfExtent(touched).Within(whole))
		}
	}
	return Native.Collapse(pid, spans)
}
