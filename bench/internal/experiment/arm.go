package experiment

import (
	"math"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Arm is one way to run the program. A variant and a collapse are arms like any other.
type Arm struct {
	// Name is what the run file calls it. The experiment reads no meaning into it.
	Name results.Arm
	// Pages is what the allocators' switches ask for. It is [results.Default] if none is to be set.
	Pages results.Pages

	Path      string
	Command   []string
	Server    string              // for sh; if set, Command is its load
	Variables []software.Variable // the user's own, for this arm alone
	Settings  []results.Setting   // of the host, for the length of each run
	Collapse  bool                // whether its memory is moved onto THP from outside
	LargeText bool                // whether its code is on large pages

	Expected Expectation
}

// Expectation is what a proof must see, for an arm's times to count.
type Expectation struct {
	// OnPages must hold clearly more of the memory than under the baseline, or at least half of it.
	// If it names no size, any pages will do.
	OnPages results.Pages
	// OwnEffect is set if the arm differs from the baseline even where their pages are the same.
	OwnEffect results.Effect
}

// armState is an arm, and what the experiment has learnt of it.
type armState struct {
	Arm
	program        *program        // shared with the arms that run the same
	hasOwnSettings bool            // before any that its proofs added
	addedSwitches  []policy.Switch // those that its own proofs showed a need for
	poolBytes      results.Size    // that the host must provide

	proof   Result // the latest
	effect  results.Effect
	refuted bool // it failed a proof, or the program failed under it, so it runs no more
}

// program is what is known of one command, with one set of variables.
type program struct {
	// software and growth are what its first proof saw, which asked for no large pages. They are set once isKnown is.
	software []results.Software
	growth   supervise.Growth
	isKnown  bool
	// mostMappedBytes is the most writable memory that it was seen to map.
	mostMappedBytes results.Size
}

// pageBytes is the size of the pages that a proof looks for, or 0.
func (arm *Arm) pageBytes() results.Size { return arm.Expected.OnPages.Size() }

// request is the memory that the host must be able to give for the arm's switches to work.
func (arm *armState) request() vm.Request {
	request := vm.Request{Region: results.Mmap, Pages: arm.Pages, Bytes: arm.Pages.Size()}
	if arm.poolBytes > 0 {
		request.Bytes = arm.poolBytes
	}
	return request
}

// share returns the part of the program's memory that was on the expected pages, rounded down.
func (arm *Arm) share(observed supervise.Observation) float64 {
	if arm.pageBytes() == 0 {
		return 1
	}
	return math.Floor(observed.Backing.Share(arm.Expected.OnPages)*1e4) / 1e4
}

// effectOver says how the arm's memory clearly differs from what another run showed, or is empty.
func (arm *armState) effectOver(usual, observed supervise.Observation) results.Effect {
	if arm.pageBytes() == 0 {
		return arm.Expected.OwnEffect
	}
	if arm.share(observed) > arm.share(usual)+clearlyMore {
		return results.MoreOnPages
	}
	if arm.Expected.OwnEffect != "" && arm.Name.Counts(arm.share(observed)) {
		return arm.Expected.OwnEffect
	}
	// The kernel stops calling a page large once it is split, but the page keeps all its memory.
	// So growth under a setting of the host shows large pages that no share does.
	hasGrown := observed.ResidentBytes > 2*usual.ResidentBytes+4*arm.pageBytes() && usual.ResidentBytes > 0
	if hasGrown && arm.Pages.Mechanism() == results.THP && len(arm.Settings) > 0 {
		return results.MoreMemory
	}
	return ""
}

// isClearlyBetter reports whether an addition to the arm has put its memory on the pages.
func (arm *armState) isClearlyBetter(without, with supervise.Observation) bool {
	effect := arm.effectOver(without, with)
	hasPassedHalf := arm.Name.Counts(arm.share(with)) && !arm.Name.Counts(arm.share(without))
	return effect == results.MoreOnPages || effect == results.MoreMemory || hasPassedHalf
}
