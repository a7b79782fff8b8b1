package advise

import (
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Collapse moves the private and shared memory of another process onto THP, whatever the host's settings say.
// It returns the bytes that it knows to be there now. The process stalls while its pages are copied, and each block
// that it has touched becomes wholly resident. It needs Linux 6.1 and CAP_SYS_NICE.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func Collapse(pid int) (results.Size, error) {
	process, err := system.Inspect(pid, vm.Detail{Density: true})
	if err != nil {
		return 0, err
	}
	var spans []vm.Span
	for _, mapping := range process.Mappings {
		isFile := mapping.Kind == results.TextMapping || mapping.Kind == results.FileMapping
		if isFile || mapping.HugetlbPage > 0 || mapping.Advice == results.AdviceAgainst {
			continue
		}
		whole := vm.SpanAt(uintptr(mapping.Start), mapping.Bytes)
		for _, touched := range mapping.Touched {
			spans = append(spans, vm.SpanAt(uintptr(touched.Start), touched.Bytes).Within(whole))
		}
	}
	return system.Collapse(pid, spans)
}
