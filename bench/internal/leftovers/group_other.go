//go:build !linux

package leftovers

// Other systems do not say when a process started, so nothing is ended there.

func groupOf(int) group { return group{} }

func (group) members() []int { return nil }
