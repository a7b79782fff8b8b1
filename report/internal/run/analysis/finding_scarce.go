package analysis

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// ScarceCode is the code of this finding.
const ScarceCode finding.Code = "scarce-large-pages"

// shortageSum adds up the counts of some trials.
type shortageSum struct {
	results.Shortage
	trials int
}

func (s *shortageSum) add(shortage results.Shortage) {
	s.THPFallbacks += shortage.THPFallbacks
	s.CompactionStalls += shortage.CompactionStalls
	s.trials++
}

// checkScarcity finds out whether large pages were refused or slow to come.
//
// The kernel's counts are for the whole host. A neighbour's share of them falls on all trials alike, so the trials
// that wanted no THP are the control.
func (a *Analysis) checkScarcity(run *results.Run) {
	var all, wanting, control shortageSum
	var worstFault float64
	fellShort := false
	for _, trial := range run.Trials {
		if trial.Shortage == nil {
			continue
		}
		all.add(*trial.Shortage)
		wanted := a.wantedTHP(trial.Arm)
		if wanted == "" {
			control.add(*trial.Shortage)
			continue
		}
		wanting.add(*trial.Shortage)
		worstFault = max(worstFault, worstFaultOf(trial))
		// A program is never wholly on large pages, so only a region can confirm a refusal.
		isShort := trial.Region != results.Program && trial.Backing != nil && trial.Backing.Share(wanted) < results.MinObtained
		fellShort = fellShort || isShort && trial.Shortage.THPFallbacks > 0
	}
	if all.trials > 0 {
		a.Noise.Shortage = &all.Shortage
	}

	found := Scarce{Defrag: a.Host.Settings[thp.DefragKey]}
	if !a.Host.Emulated {
		found.WorstFaultMicroseconds = worstFault
	}
	if fellShort || standsOut(wanting.THPFallbacks, wanting.trials, control.THPFallbacks, control.trials) {
		found.THPFallbacks = wanting.THPFallbacks
	}
	const longStallMicroseconds = 10_000 // Clearing a page of 2 MiB takes a few hundred.
	feltAStall := found.WorstFaultMicroseconds > longStallMicroseconds*max(1, float64(a.Host.THPBytes/(2*results.MiB)))
	if feltAStall || standsOut(wanting.CompactionStalls, wanting.trials, control.CompactionStalls, control.trials) {
		found.CompactionStalls = wanting.CompactionStalls
	}
	if found.Shortage != (results.Shortage{}) {
		a.find(found)
	}
}

// wantedTHP returns the THP that an arm's faults ask the kernel for, or "" if they ask for none.
func (a *Analysis) wantedTHP(arm results.Arm) results.Pages {
	if arm.Pages.Mechanism() == results.THP {
		return arm.Pages.Requested()
	}
	host := a.Host
	givenUnasked := thp.SwitchOf(host, host.THPBytes, thp.MemoryOf(arm.Region == results.Shm)).Mode.GivesUnasked()
	if arm.Pages.Requested() == results.Default && givenUnasked && !host.THPDisabled && !host.THPOnlyAdvised {
		return results.THP.Pages(host.THPBytes)
	}
	return ""
}

func worstFaultOf(trial results.Trial) (microseconds float64) {
	for _, sample := range trial.Samples {
		if sample.Metric == results.FaultMax {
			microseconds = max(microseconds, sample.Value)
		}
	}
	return microseconds
}

// standsOut reports whether a count is more than a stray one, and clearly higher for each trial than the control's.
func standsOut(count uint64, trials int, controlCount uint64, controlTrials int) bool {
	const (
		fewest     = 4
		leastRatio = 3
	)
	if count < fewest || controlTrials == 0 {
		return false
	}
	return float64(count)/float64(trials) > leastRatio*float64(controlCount)/float64(controlTrials)
}

// Scarcity returns the finding that large pages were scarce, if there is one.
func (a *Analysis) Scarcity() (Scarce, bool) {
	for _, found := range a.Findings {
		scarce, isScarce := found.(Scarce)
		if isScarce {
			return scarce, true
		}
	}
	return Scarce{}, false
}

// Scarce means that the trials which wanted THP were refused it, or had to wait for it.
type Scarce struct {
	// Shortage is the sum over those trials. A count that they are not to blame for is 0.
	results.Shortage
	WorstFaultMicroseconds float64 // 0 if no fault was timed
	Defrag                 string  // the kernel's setting of that name
}

func (Scarce) Code() finding.Code { return ScarceCode }

func (f Scarce) String() string {
	if f.Command() == "" {
		return f.Explanation()
	}
	return f.Explanation() + " " + f.Command()
}

// Explanation says what was seen, and what the command would trade. It ends in a colon if there is a command.
func (f Scarce) Explanation() string {
	var signs []string
	if f.THPFallbacks > 0 {
		signs = append(signs, "refused THP to "+words.Count(int(f.THPFallbacks), "fault"))
	}
	if f.CompactionStalls > 0 {
		signs = append(signs, "stalled "+words.Count(int(f.CompactionStalls), "time")+" to compact memory")
	}
	text := fmt.Sprintf("Too little free memory was in large blocks: the kernel %s (counted for the whole host).",
		strings.Join(signs, " and "))
	if f.WorstFaultMicroseconds > 0 {
		text += fmt.Sprintf(" The worst fault took %s ms.", words.Number(f.WorstFaultMicroseconds/1000))
	}
	until := boot.Until(results.Host{}, thp.Write(thp.DefragKey, f.otherDefrag()))
	switch f.otherDefrag() {
	case "defer":
		return text + " With defrag=" + f.Defrag + " a fault waits for its large page. " +
			"To get fewer and never wait, for the whole host " + until + ":"
	case "madvise":
		return text + " With defrag=" + f.Defrag + " a fault never waits for a large page. " +
			"To get more and risk stalls, for the whole host " + until + ":"
	}
	return text + " A hugetlb pool that is reserved at boot has neither problem."
}

// otherDefrag returns the setting that makes the opposite trade between stalls and coverage, or "" if none would help.
func (f Scarce) otherDefrag() string {
	neverWaits := f.Defrag == "defer" || f.Defrag == "never"
	switch {
	case f.Defrag == "":
		return ""
	case neverWaits && f.THPFallbacks > 0:
		return "madvise"
	case !neverWaits && f.CompactionStalls > 0:
		return "defer"
	}
	return ""
}

// Command makes the trade that Explanation describes. It may be empty.
func (f Scarce) Command() string {
	if f.otherDefrag() == "" {
		return ""
	}
	return thp.Write(thp.DefragKey, f.otherDefrag()).Command()
}
