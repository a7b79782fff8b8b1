package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/results"
)

// WithHeadroom adds the plan's headroom.
func (p *Plan) WithHeadroom(need Amount) Amount { return need.Plus(need.Share(p.Headroom)) }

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
		bytes = bytes.Plus(state.Present.Times(page).Beyond(own).Max(state.Others.Times(page)))
	}
	return bytes
}

// Unusable returns the memory in pools that the option leaves to others, or idle.
func (p *Plan) Unusable(option Option) Amount { return p.unusable(option, p.Load.Processes) }

// Room returns the memory that the option may have.
func (p *Plan) Room(option Option) Amount { return Of(p.RAM).Beyond(p.Unusable(option)) }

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

// Starves reports whether the option's pools, with those that the host has, would leave it too little to run on.
// A pool cannot be reclaimed, so the kernel would end other programs instead.
func (p *Plan) Starves(option Option) bool {
	const mostInPools = 0.95
	most := Of(p.RAM)
	if !p.RAMGiven {
		most = most.Share(mostInPools)
	}
	grows := slices.ContainsFunc(p.Reservations(option), Reservation.Grows)
	return grows && p.WithHeadroom(option.InPools()).Plus(p.Unusable(option)).Cmp(most) > 0
}
