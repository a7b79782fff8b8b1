package finding

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// Scarce means that the trials which wanted THP were refused it, or had to wait for it.
type Scarce struct {
	// Shortage is the sum over those trials. A count that they are not to blame for is 0.
	results.Shortage
	WorstFaultMicroseconds float64 // 0 if no fault was timed
	Defrag                 string  // the kernel's setting of that name
}

func (Scarce) Code() Code { return ScarceCode }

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
	switch f.otherDefrag() {
	case "defer":
		return text + " With defrag=" + f.Defrag + " a fault waits for its large page. " +
			"To get fewer and never wait, for the whole host " + boot.UntilFor(results.Host{}, f.Command()) + ":"
	case "madvise":
		return text + " With defrag=" + f.Defrag + " a fault never waits for a large page. " +
			"To get more and risk stalls, for the whole host " + boot.UntilFor(results.Host{}, f.Command()) + ":"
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
