package rules

import (
	"github.com/pagebench/pagebench/internal/pagenames"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// WithMechanism gives a plain size the first mechanism that is usable, or else the first that the host has.
func WithMechanism(host results.Host, request vm.Request) vm.Request {
	names := pagenames.WithMechanisms(request.Pages.Requested(), host)
	for _, pages := range names {
		request.Pages = pages
		if len(names) == 1 || request.Region == results.File || Check(host, request, results.Filesystem{}) == nil {
			return request
		}
	}
	request.Pages = names[0]
	return request
}

// ObstacleTo is [Check] for a request whose pages may have any name. The filesystem matters to a file region only.
func ObstacleTo(request vm.Request, host results.Host, filesystem results.Filesystem) *Obstacle {
	return Check(host, WithMechanism(host, request), filesystem)
}
