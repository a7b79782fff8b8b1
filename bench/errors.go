package bench

import (
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/live"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/bench/internal/supervise/stop"
)

// The errors that a caller may want to tell apart, with errors.As. Each is returned as a pointer.
type (
	// OptionError is a request that cannot be met as it stands. Its message names the field that is at fault.
	OptionError = planning.OptionError
	// BusyError means that another run is measuring on this host, perhaps in this very process.
	BusyError = session.BusyError
	// RecoveryError lists what could not be put back after a killed run.
	RecoveryError = session.RecoveryError
	// ProgramError means that the program, or a command around it, failed. It ends with its last output.
	ProgramError = experiment.FailedRun
	// KilledError means that a process did not end after SIGTERM, and was killed. The run starts nothing after that.
	KilledError = stop.KilledError
	// LiveError says why a running process cannot be measured, or could not be to the end.
	LiveError = live.Error
)

// ErrNeedsRoot means that a killed run of root's left something changed, and that only root can put that back.
var ErrNeedsRoot = session.ErrNeedsRoot
