package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/results"
)

const (
	// UsualLockLimit is the default locked-memory limit of Linux since 5.16, and of systemd's services.
	UsualLockLimit = 8 * results.MiB
	// LockAllRoom is the least margin for a process that locks all of its memory. Every later mapping, a new
	// thread's stack included, counts against its limit, and fails if it would pass it.
	LockAllRoom = 0.25
)

// memlock returns the locked-memory limit that the neediest process needs.
// For a shape that is all its mappings. For a live process it is what it locks now, or else its segments.
func (p *Plan) memlock(option Option) Amount {
	var segments, waste Amount
	own := map[int]Amount{}
	for i, area := range p.Load.Areas {
		exact, rounded := p.sizeOn(i, option.Placed[i])
		switch {
		case area.Kind == Described, area.Shared:
			segments = segments.Plus(rounded.Times(area.Count))
		case area.Kind == PooledHeap:
			own[area.Process] = own[area.Process].Plus(rounded)
		}
		waste = waste.Plus(rounded.Minus(exact))
	}
	if p.Load.Live == nil {
		return segments
	}
	var most Amount
	for i, process := range p.Load.Live.Processes {
		most = most.Max(segments.Plus(own[i]))
		if process.LocksAll {
			most = most.Max(p.grown(Of(max(process.PeakMappedBytes, process.LockedBytes))).Plus(waste))
		} else if process.LockedBytes > 0 {
			// A lock on pool pages is tested against the limit but never shows in LockedBytes, so it comes on top.
			most = most.Max(p.grown(Of(process.LockedBytes)).Plus(waste).Plus(p.pooledNow(i)))
		}
	}
	return most
}

func (p *Plan) pooledNow(process int) (bytes Amount) {
	for _, area := range p.Load.Areas {
		if area.PoolPage > 0 && (area.Shared || area.Process == process) {
			bytes = bytes.Plus(p.grown(Of(area.Bytes)))
		}
	}
	return bytes
}

// Limit is a resource limit.
type Limit struct {
	Bytes     Amount
	Unlimited bool
}

func limitOf(bytes *results.Size) Limit {
	if bytes == nil {
		return Limit{Unlimited: true}
	}
	return Limit{Bytes: Of(*bytes)}
}

// Allows reports whether the limit is at least that.
func (l Limit) Allows(bytes Amount) bool { return l.Unlimited || l.Bytes.Cmp(bytes) >= 0 }

func (l Limit) max(other Limit) Limit {
	return Limit{Bytes: l.Bytes.Max(other.Bytes), Unlimited: l.Unlimited || other.Unlimited}
}

func (l Limit) String() string {
	if l.Unlimited {
		return "unlimited"
	}
	return l.Bytes.Rounded()
}

// LockLimit is the locked-memory limit to set.
type LockLimit struct {
	Need Amount // with headroom
	// Present is the lowest limit that the load is known to have, or may have.
	Present Limit
	// Soft and Hard are the values to set. They are below no limit that is known, nor below the usual one.
	Soft, Hard Limit
	// Locked is the most that a live process has locked now, and LocksAll whether one has called mlockall.
	Locked   results.Size
	LocksAll bool
}

// Needed reports whether the limit must be raised.
func (l LockLimit) Needed() bool { return !l.Present.Allows(l.Need) }

// LockLimit works out the setting. A privilege that lifts the limit is ignored: the service may not have it.
func (p *Plan) LockLimit(option Option) LockLimit {
	limit := LockLimit{Need: p.WithHeadroom(option.Memlock), Present: Limit{Unlimited: true}}
	known := []results.Limits{p.Host.Limits}
	if p.Load.Live != nil {
		known = nil
		for _, process := range p.Load.Live.Processes {
			known = append(known, process.Limits)
			limit.Locked = max(limit.Locked, process.LockedBytes)
			limit.LocksAll = limit.LocksAll || process.LocksAll
		}
	}
	if p.Load.Live == nil || p.HostSource != Local {
		limit.Present = Limit{Bytes: Of(UsualLockLimit)} // A new service gets this, whatever the planning user has.
	}
	if limit.LocksAll {
		limit.Need = limit.Need.Max(option.Memlock.Share(1 + LockAllRoom))
	}

	limit.Soft = Limit{Bytes: limit.Need.Max(Of(UsualLockLimit)).RoundUp(p.Host.BasePageBytes)}
	for _, limits := range known {
		soft := limitOf(limits.LockedBytes)
		if !soft.Unlimited && limit.Present.Allows(soft.Bytes) {
			limit.Present = soft
		}
		limit.Soft = limit.Soft.max(soft)
		limit.Hard = limit.Hard.max(Limit{Of(limits.HardLockedBytes), limits.HardLockedUnlimited})
	}
	limit.Hard = limit.Hard.max(limit.Soft)
	return limit
}

// PoolGroup is the setting vm.hugetlb_shm_group.
type PoolGroup struct {
	Group uint32
	// MustJoin means that the group is another's, so the owner has to join it: the host has only the one.
	MustJoin bool
	Owner    results.Owner
}

// PoolGroup returns the setting, if the option puts a System V segment on a pool and its owner is known.
func (p *Plan) PoolGroup(option Option) (PoolGroup, bool) {
	for i, area := range p.Load.Areas {
		if area.Kind != SystemV || option.Placed[i].Mechanism() != results.Hugetlb {
			continue
		}
		owner := p.Load.Live.Processes[area.Process].Owner
		if owner == nil || len(owner.Groups) == 0 {
			continue
		}
		setting := PoolGroup{Group: p.Host.PoolGroup, Owner: *owner}
		switch {
		case owner.UID == 0, slices.Contains(owner.Groups, setting.Group):
		case setting.Group == 0: // Nobody has set it.
			setting.Group = owner.Groups[0]
		default:
			setting.MustJoin = true
		}
		return setting, true
	}
	return PoolGroup{}, false
}

// Limits returns those of the main process of a live tree, or else those of the user who described the host.
func (p *Plan) Limits() results.Limits {
	if p.Load.Live != nil {
		return p.Load.MainProcess().Limits
	}
	return p.Host.Limits
}
