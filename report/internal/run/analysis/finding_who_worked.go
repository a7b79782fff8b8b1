package analysis

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// The codes of these findings.
const (
	OnlyClientCode finding.Code = "only-client"
	IdleServerCode finding.Code = "idle-server"
)

// checkWhoWorked looks for signs that the work was done by a process that did not get the pages.
func (a *Analysis) checkWhoWorked(run *results.Run, baseline results.Pages) {
	const (
		smallBytes    = 64 * results.MiB
		mostlyWaiting = 0.5
		idle          = 0.02
	)
	wall, hasWall := a.Figure(ProgramArm(baseline), results.Wall, results.Time)
	cpu, hasCPU := a.Figure(ProgramArm(baseline), results.CPU, results.Time)
	if !hasWall || !hasCPU || wall.Median.Value <= 0 {
		return
	}
	busy := cpu.Median.Value / wall.Median.Value
	if a.Plan.Server != nil || a.Plan.Live != nil {
		if busy < idle {
			a.find(idleServer{BusyShare: busy})
		}
		return
	}
	peak := a.PeakMemory(baseline)
	hasSocket := slices.ContainsFunc(run.Trials, func(trial results.Trial) bool { return trial.HasSocket })
	if peak > 0 && peak < smallBytes && (busy < mostlyWaiting || hasSocket) {
		a.find(onlyClient{PeakBytes: peak, BusyShare: busy, HasSocket: hasSocket})
	}
}

// onlyClient means that the program looks like the client of a server that was not measured.
type onlyClient struct {
	PeakBytes results.Size
	BusyShare float64 // of one processor
	HasSocket bool
}

func (onlyClient) Code() finding.Code       { return OnlyClientCode }
func (onlyClient) Urgency() finding.Urgency { return finding.OtherQuestion }

func (f onlyClient) String() string {
	sign := "that mostly waits"
	if f.HasSocket && f.BusyShare < 0.5 {
		sign += " on a socket"
	} else if f.HasSocket {
		sign = "that talks through a socket"
	}
	return fmt.Sprintf("Only a small process (%s) %s was measured. If a server does the work, it kept its pages: "+
		"start it with --server, or use pagebench try on one that is running.", f.PeakBytes.Rounded(), sign)
}

// idleServer means that the server did next to nothing during its load.
type idleServer struct{ BusyShare float64 }

func (idleServer) Code() finding.Code       { return IdleServerCode }
func (idleServer) Urgency() finding.Urgency { return finding.OtherQuestion }

func (f idleServer) String() string {
	return fmt.Sprintf("The server used only %s of a processor during the load, so its pages could hardly matter. "+
		"Check that the load reaches this server, and not another.", words.Share(f.BusyShare))
}
