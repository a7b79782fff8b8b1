// Package pagenames says which of a host's page sizes a name stands for. Start at [WithMechanisms].
package pagenames

import "github.com/pagebench/pagebench/results"

// WithMechanisms turns a plain size, such as 2M, into each mechanism that the host has for it, THP first.
// Any other name stands for itself.
func WithMechanisms(name results.Pages, host results.Host) []results.Pages {
	var found []results.Pages
	for _, size := range host.PageSizes {
		if name.Mechanism() == results.Plain && size.Bytes == name.Size() {
			found = append(found, size.Pages)
		}
	}
	if len(found) == 0 {
		return []results.Pages{name}
	}
	return found
}
