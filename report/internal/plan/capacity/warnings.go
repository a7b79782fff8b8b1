package capacity

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// The codes of the warnings. The exported ones are those that an answer or its settings may make needless.
const (
	DoesNotFitCode    finding.Code = "does-not-fit"
	MoreThanHostCode  finding.Code = "more-than-host"
	PoolShortCode     finding.Code = "pool-short"
	MemlockTooLowCode finding.Code = "memlock-too-low"
	SegmentSizeCode   finding.Code = "segment-size"
	THPOffCode        finding.Code = "thp-off"
	SameHostCode      finding.Code = "same-host"

	heapUnknownCode   finding.Code = "heap-unknown"
	littleToSpareCode finding.Code = "little-to-spare"
	sizeAbsentCode    finding.Code = "size-absent"
	sizeUnusableCode  finding.Code = "size-unusable"
	groupTakenCode    finding.Code = "group-taken"
	memoryBusyCode    finding.Code = "memory-busy"
	cgroupForbidsCode finding.Code = "cgroup-forbids"
	orphansCode       finding.Code = "orphans"
	poolIdleCode      finding.Code = "pool-idle"
)

// WarningsFor finds what stands against an option.
func (p *Plan) WarningsFor(option Option) []finding.Finding {
	var warnings []finding.Finding
	if !p.Fits(option) {
		warnings = append(warnings, doesNotFit{p.WithHeadroom(option.Memory.Total()), p.Room(option), option.MostProcesses})
	}
	if p.RAMGiven && IsLargerHost(p.RAM, p.Host) {
		warnings = append(warnings, moreThanHost{planned: p.RAM, present: p.Host.MemoryBytes})
	}
	return slices.Concat(warnings, p.ofSpareMemory(option), p.ofPlacement(option), p.ofLimits(option), p.ofPools(option))
}

func (p *Plan) ofPlacement(option Option) (warnings []finding.Finding) {
	add := func(warning finding.Finding) { warnings = lists.AppendNew(warnings, warning) }
	for i, area := range p.Load.Areas {
		pages := option.Placed[i]
		mode := thp.SwitchOf(p.Host, pages.Size(), thp.Shared).Mode
		if area.Shared && pages.Mechanism() == results.THP && mode.IsOff() && p.HostSource != Hypothetical {
			add(sharedTHPOff{pages: pages, mode: mode})
		}
		if pages != p.basePages() && !p.hostHas(pages) {
			add(sizeAbsent(pages))
		}
		if way := p.wayOf(area, option.Pages); way.OnlyPage != 0 && !way.Takes(option.Pages.Size()) {
			add(sizeUnusable{area.Owner.Recipe.Title, option.Pages.Size(), way.OnlyPage, p.needsOtherDefault(option)})
		}
		if area.Shared && area.Kind == Described && pages.Mechanism() == results.Hugetlb {
			add(segmentSize)
		}
	}
	used := p.Load.MainProcess().Software
	if advice := software.RuntimeOf(used).UnknownHeap; advice != "" && len(used.Reserves) == 0 {
		add(finding.Plain(heapUnknownCode, advice))
	}
	return warnings
}

func (p *Plan) ofLimits(option Option) (warnings []finding.Finding) {
	limits := p.Limits()
	lock := p.LockLimit(option)
	// A live process that locks nothing needs no limit, unless for System V memory, whose locks cannot be seen.
	mayLock := p.Load.Live == nil || lock.Locked > 0 || p.Load.Has(func(area Area) bool {
		return area.Kind == SystemV && area.Bytes >= software.DefaultPage(p.Host)
	})
	if mayLock && !limits.LockExempt && !limitOf(limits.LockedBytes).Allows(option.Memlock) {
		tooLow := memlockTooLow{need: option.Memlock, limit: *limits.LockedBytes, ofProcess: p.Load.Live != nil}
		warnings = append(warnings, tooLow)
	}
	for _, limit := range limits.Cgroups {
		var need Amount
		switch {
		case limit.PageBytes > 0:
			need = option.inPool(limit.PageBytes)
		case limit.CountsPools:
			need = option.Memory.Total()
		default:
			need = option.Memory.Total().Minus(option.InPools())
		}
		if need.Cmp(Of(limit.LimitBytes)) > 0 {
			warnings = append(warnings, cgroupForbids{limit: limit, need: need})
		}
	}
	if group, needed := p.PoolGroup(option); needed && group.MustJoin {
		warnings = append(warnings, groupTaken(group.Group))
	}
	return warnings
}

func (o Option) inPool(page results.Size) Amount {
	need, _ := lists.Find(o.Pools, func(pool PoolNeed) bool { return pool.Page == page })
	return need.Total()
}

func (p *Plan) ofPools(option Option) (warnings []finding.Finding) {
	for _, pool := range p.Host.Pools {
		if pool.Total > 0 && pool.Available == pool.Total {
			warnings = append(warnings, poolIdle{pool, option.inPool(pool.PageBytes).DivCeil(uint64(pool.PageBytes))})
		}
	}
	var growth Amount
	for _, reservation := range p.Reservations(option) {
		if !reservation.Orphans.IsZero() {
			warnings = append(warnings, p.orphansIn(reservation))
		}
		if reservation.Grows() {
			usable := reservation.Need.SaturatingSub(reservation.Growth())
			warnings = append(warnings, poolShort{page: reservation.Page, usable: usable, need: reservation.Need})
			growth = growth.Plus(reservation.Growth().Times(uint64(reservation.Page)))
		}
	}
	available := p.Host.AvailableBytes
	if !p.RAMGiven && p.Fits(option) && available > 0 && growth.Cmp(Of(available)) > 0 {
		warnings = append(warnings, memoryBusy{growth: growth, available: available})
	}
	return warnings
}

type doesNotFit struct {
	need, room    Amount
	mostProcesses uint64
}

func (doesNotFit) Code() finding.Code { return DoesNotFitCode }

func (w doesNotFit) String() string {
	return fmt.Sprintf("It does not fit: it needs %s of %s. The most processes that fit is %d.",
		w.need.Rounded(), w.room.Rounded(), w.mostProcesses)
}

type moreThanHost struct{ planned, present results.Size }

func (moreThanHost) Code() finding.Code { return MoreThanHostCode }

func (w moreThanHost) String() string {
	return fmt.Sprintf("The plan is for %s of memory, and the host has only %s. Apply nothing until it has that much.",
		w.planned.Rounded(), w.present.Rounded())
}

type sizeAbsent results.Pages

func (sizeAbsent) Code() finding.Code { return sizeAbsentCode }

func (w sizeAbsent) String() string {
	return fmt.Sprintf("This host has no %s pages, so the plan is for one that has; pagebench host lists them there.", string(w))
}

var segmentSize = finding.Plain(SegmentSizeCode,
	"A segment is larger than its setting, and a server does not start on a pool that is one page short. "+
		"PostgreSQL needs some percent more than shared_buffers. Plan with the true size: use --pid, "+
		"or ask postgres -D DIR -C shared_memory_size_in_huge_pages, or ipcs -m.")

type sizeUnusable struct {
	software     string
	wanted, only results.Size
	takesDefault bool
}

func (sizeUnusable) Code() finding.Code { return sizeUnusableCode }

func (w sizeUnusable) String() string {
	text := fmt.Sprintf("This %s cannot take pages of %s, so the plan gives it pages of %s.", w.software, w.wanted, w.only)
	if w.takesDefault {
		text += " It takes only the host's default size; --emit cmdline gives the parameters that change that."
	}
	return text
}

type groupTaken uint32

func (groupTaken) Code() finding.Code { return groupTakenCode }

func (w groupTaken) String() string {
	return fmt.Sprintf("vm.hugetlb_shm_group is %d, a group that the process's user is not in. "+
		"Add the user to it; a change of the setting would shut its present members out.", uint32(w))
}

type memoryBusy struct {
	growth    Amount
	available results.Size
}

func (memoryBusy) Code() finding.Code { return memoryBusyCode }

func (w memoryBusy) String() string {
	return fmt.Sprintf("The pool would grow by %s, and only %s is available now. Stop the load first, or set the pool at boot.",
		w.growth.Rounded(), w.available.Rounded())
}

type sharedTHPOff struct {
	pages results.Pages
	mode  thp.Mode
}

func (sharedTHPOff) Code() finding.Code { return THPOffCode }

func (w sharedTHPOff) String() string {
	return fmt.Sprintf("Shared memory will not get %s: its shmem_enabled is %s, and must be advise or always.", w.pages, w.mode)
}

type memlockTooLow struct {
	need      Amount
	limit     results.Size
	ofProcess bool // the limit is that of a live process, not of the user who measured
}

func (memlockTooLow) Code() finding.Code { return MemlockTooLowCode }

func (w memlockTooLow) String() string {
	whose := "this user's"
	if w.ofProcess {
		whose = "the process's own"
	}
	return fmt.Sprintf("If it locks its memory, a process needs a limit of %s, and %s is %s.",
		w.need.Rounded(), whose, w.limit.Rounded())
}

type cgroupForbids struct {
	limit results.CgroupLimit
	need  Amount
}

func (cgroupForbids) Code() finding.Code { return cgroupForbidsCode }

func (w cgroupForbids) String() string {
	return fmt.Sprintf("The cgroup forbids it: %s allows %s, and %s is needed.",
		w.limit.File, w.limit.LimitBytes.Rounded(), w.need.Rounded())
}

type orphans struct {
	Reservation
	names string
}

func (p *Plan) orphansIn(pool Reservation) orphans {
	var names []string
	for _, orphan := range p.Orphans {
		if orphan.Pages.Size() == pool.Page {
			names = append(names, orphan.Name)
		}
	}
	const mostNamed = 3
	return orphans{Reservation: pool, names: words.Some(names, mostNamed)}
}

func (orphans) Code() finding.Code { return orphansCode }

func (w orphans) String() string {
	without := w.Enough().Minus(w.Orphans)
	outcome := fmt.Sprintf("a pool of %s is enough", without)
	if without.Cmp(w.Present) <= 0 {
		outcome = fmt.Sprintf("the present %s are enough", w.Present)
	}
	return fmt.Sprintf("Orphans hold %s pages of %s, and no process uses them: %s. Without them, %s. "+
		"sudo pagebench host gives the commands that free them; then plan again.", w.Orphans, w.Page, w.names, outcome)
}

type poolIdle struct {
	results.Pool
	wanted Amount // the pages that the plan would use
}

func (poolIdle) Code() finding.Code { return poolIdleCode }

func (w poolIdle) String() string {
	pool := fmt.Sprintf("Nothing uses the present pool of %s of %s", words.Count(int(w.Total), "page"), w.PageBytes)
	left := Of(w.Total).SaturatingSub(w.wanted).Times(uint64(w.PageBytes))
	if left.IsZero() {
		return pool + ". The plan takes it for this load; if it is meant for another program, add its pages."
	}
	return fmt.Sprintf("%s, and after this plan %s of it would still be idle. No other memory can use that; "+
		"unless a program is about to, shrink the pool.", pool, left.Rounded())
}

type poolShort struct {
	page         results.Size
	usable, need Amount
}

func (poolShort) Code() finding.Code { return PoolShortCode }

func (w poolShort) String() string {
	return fmt.Sprintf("The present pool of %s pages is short: it has %s available, and the load needs %s. "+
		"A program that finds too few often uses base pages without saying so.", w.page, w.usable, w.need)
}
