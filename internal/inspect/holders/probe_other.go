//go:build !linux

package holders

import (
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// OfHost is empty: only Linux has pools.
func OfHost(*results.Host) inspected.PoolUse {
	return inspected.PoolUse{Holders: []results.Holder{}, Unread: []results.ProcessName{}}
}
