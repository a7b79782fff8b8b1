package analysis

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// The codes of these findings.
const (
	OOMKillCode     finding.Code = "oom-kill"
	LeftChangedCode finding.Code = "left-changed"
)

// noteHarm records what the run may have done to its host.
func (a *Analysis) noteHarm(end results.End) {
	if end.OOMKills > 0 {
		a.find(oomKills(end.OOMKills))
	}
	for _, left := range end.LeftChanged {
		a.find(leftChanged(left))
	}
}

// oomKills counts the processes that the kernel killed on the whole host during the run.
type oomKills uint64

func (oomKills) Code() finding.Code       { return OOMKillCode }
func (oomKills) Urgency() finding.Urgency { return finding.Harm }

func (f oomKills) String() string {
	return fmt.Sprintf("Memory ran out during the run, and the kernel's OOM killer ran %s on this host. "+
		"Its log names what it killed.", words.Count(int(f), "time"))
}

// leftChanged is a setting that the run did not put back.
type leftChanged results.LeftSetting

func (leftChanged) Code() finding.Code       { return LeftChangedCode }
func (leftChanged) Urgency() finding.Urgency { return finding.Harm }

func (f leftChanged) String() string { return "The run " + results.LeftSetting(f).String() }
