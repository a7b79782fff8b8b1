package remedy

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

const sizesThePool = "pagebench plan --pid PID --pages %s sizes the pool."

// toPool is the remedy for software that takes large pages from a pool, and never advises.
func (s situation) toPool() string {
	page := software.DefaultPage(s.host)
	way := s.owner.Pool(s.host, page)
	step := fmt.Sprintf("Give it a hugetlb pool and %s; "+sizesThePool, way.Step(), results.Hugetlb.Pages(page))
	return Sentences(way.First, step, way.Note)
}

// poolShortfall is for memory whose owner is set to use a pool, and did not get it. It is empty for any other.
func (s situation) poolShortfall() string {
	page := s.owner.PoolAskedFor(s.host)
	// A setting in a configuration file cannot be seen, but memory that is on the pool shows it.
	if page == 0 && s.PoolHeld > 0 && s.owner.IsRuntime() && software.PoolsItself(s.Software) {
		page = software.DefaultPage(s.host)
	}
	way := s.owner.Pool(s.host, page)
	if page == 0 || way.Switch() == "" {
		return ""
	}
	isSet := way.Switch() + " is set"
	plan := fmt.Sprintf(sizesThePool, results.Hugetlb.Pages(page))
	if s.Pasted {
		return isSet + ", but this memory did not get the pool, which was probably too small. " + plan
	}
	available := hugetlb.Of(s.host.Pools, page).Available
	if s.PoolNeed == 0 || !s.owner.IsRuntime() || page != software.DefaultPage(s.host) {
		return fmt.Sprintf("%s, which asks for the pool of %s pages, and that has %d available. %s", isSet, page, available, plan)
	}
	if s.PoolHeld+available >= s.PoolNeed {
		return fmt.Sprintf("%s, and the pool now has the %d pages of %s that it needs. Restart it.", isSet, s.PoolNeed, page)
	}
	return fmt.Sprintf("%s, and the pool is too small: it needs %d pages of %s, and can have %d. %s",
		isSet, s.PoolNeed, page, s.PoolHeld+available, plan)
}

// PoolSetting says what a program must be told so that it uses a pool of such pages, and what it does on a short one.
func PoolSetting(owner software.Owner, host results.Host, page results.Size) string {
	way := owner.Pool(host, page)
	const ownCalls = "It must ask for the pool itself, with MAP_HUGETLB or SHM_HUGETLB. " +
		"If it has a strict setting, use that, since a program that falls back leaves the pool idle."
	if way.Step() == "" {
		return Sentences(way.Note, ownCalls)
	}
	step := capitalised(way.Step()) + "."
	if owner.Part == software.LikeMalloc && !way.IsSet {
		step = "If that memory is from malloc, " + way.Step() + "; otherwise it must ask with MAP_HUGETLB."
	}
	return Sentences(way.First, step, way.Note, software.CautionsFor(way.Switch()), onShortPool[way.IfShort])
}

var onShortPool = map[software.Shortfall]string{
	software.FallsBack:         "On a short pool it falls back to base pages, and may not say so.",
	software.WarnsAndFallsBack: "On a short pool it warns and falls back.",
	software.Fails:             "On a short pool it then fails, rather than falls back and leaves the pool idle.",
	software.FailsOrShrinks:    "On a short pool it exits or shrinks its heap.",
}
