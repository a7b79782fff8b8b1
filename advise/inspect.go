package advise

import "github.com/pagebench/pagebench/results"

// Descendants lists the living children of a process, their children, and so on.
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
