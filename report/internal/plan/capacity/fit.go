package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// hostMemory returns the memory of the nodes that the load may use.
func (p *Plan) hostMemory() results.Size {
	if len(p.Load.Nodes) == 0 {
		return p.Host.MemoryBytes
	}
	var bytes results.Size
	for _, node := range p.Host.Nodes {
		if slices.Contains(p.Load.Nodes, node.ID) {
			bytes += node.MemoryBytes
		}
	}
	return bytes
}

// unusable returns the memory in pools that the load would not use: other programs' pages, and idle ones.
// It is 0 if the user said how much memory the load may have.
func (p *Plan) unusable(option Option, processes uint64) (bytes Amount) {
	if p.RAMGiven {
		return bytes
	}
	for _, pool := range p.Host.Pools {
		state := p.stateOn(p.Load.Nodes, pool.PageBytes)
		var own Amount
		for _, need := range option.Pools {
			if need.Page == pool.PageBytes {
				own = p.WithHeadroom(need.For(processes))
			}
		}
		page := uint64(pool.PageBytes)
		bytes = bytes.Plus(state.Present.Times(page).SaturatingSub(own).Max(state.Others.Times(page)))
	}
	return bytes
}

// Unusable returns the memory in pools that the option leaves to others, or idle.
func (p *Plan) Unusable(option Option) Amount { return p.unusable(option, p.Load.Processes) }

// Room returns the memory that the option may have.
func (p *Plan) Room(option Option) Amount { return Of(p.RAM).SaturatingSub(p.Unusable(option)) }

// Fits reports whether the option fits in the memory, with headroom.
func (p *Plan) Fits(option Option) bool { return p.fits(option, p.Load.Processes) }

func (p *Plan) fits(option Option, processes uint64) bool {
	return p.WithHeadroom(option.Memory.For(processes)).Plus(p.unusable(option, processes)).Cmp(Of(p.RAM)) <= 0
}

func (p *Plan) mostProcesses(option Option) uint64 {
	if option.Memory.Scaling.IsZero() && p.fits(option, 1) {
		return Unbounded
	}
	var most uint64
	for step := uint64(1) << 52; step > 0; step /= 2 {
		if p.fits(option, most+step) {
			most += step
		}
	}
	return most
}

// MostInPools is the share of a host's or a node's memory that its pools may have.
const MostInPools = 0.95

// Starves reports whether the option's pools, with those that the host has, would leave it or a node too little to run on.
// A pool cannot be reclaimed, so the kernel would end other programs instead.
func (p *Plan) Starves(option Option) bool {
	if len(option.Pools) == 0 {
		return false
	}
	reservations := p.Reservations(option)
	ofLoad := p.WithHeadroom(option.InPools()).Plus(p.Unusable(option))
	ofHost := bytesIn(p.Host.Pools)
	for _, reservation := range reservations {
		ofHost = ofHost.Plus(reservation.Growth().Times(uint64(reservation.Page)))
	}
	starvesNode := func(node results.Node) bool {
		growth := growthOn(node.ID, reservations)
		return !growth.IsZero() && takesNearlyAll(bytesIn(node.Pools).Plus(growth), node.MemoryBytes)
	}
	return takesNearlyAll(ofLoad, p.RAM) || takesNearlyAll(ofHost, p.Host.MemoryBytes) ||
		slices.ContainsFunc(p.Host.Nodes, starvesNode)
}

// takesNearlyAll is false if the memory is not known.
func takesNearlyAll(pools Amount, memory results.Size) bool {
	return memory > 0 && pools.Cmp(Of(memory).Share(MostInPools)) > 0
}

func bytesIn(pools []results.Pool) (bytes Amount) {
	for _, pool := range pools {
		bytes = bytes.Plus(Of(hugetlb.SetSize(pool)).Times(uint64(pool.PageBytes)))
	}
	return bytes
}

// growthOn returns the memory that the settings for one node add to its pools.
func growthOn(node int, reservations []Reservation) (bytes Amount) {
	for _, reservation := range reservations {
		for _, share := range reservation.Nodes {
			if share.Node == node {
				bytes = bytes.Plus(share.Setting().Minus(share.Present).Times(uint64(reservation.Page)))
			}
		}
	}
	return bytes
}
