package inspect

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/pagebench/pagebench/internal/inspect/diagnose"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Examine says which pages a process and its descendants are on, why, and what large pages would cost.
// It changes nothing, and needs no privilege for the caller's own processes. host is what [sys.Host] returned.
func Examine(host results.Host, pid int) (*inspected.Inspection, error) {
	state := system.THPState()
	detail := vm.Detail{Density: true, SmallTHP: state.SmallInUse && state.SmallVisible, HeldTHP: state.SmallVisible}
	tree, denied, err := inspectTree(pid, detail)
	if err != nil {
		return nil, err
	}
	inspection := diagnose.Inspect(diagnosed(host, state), tree)
	limit := func(format string, values ...interface{}) {
		inspection.Limits = append(inspection.Limits, fmt.Sprintf(format, values...))
	}
	if len(denied) > 0 {
		limit("Descendants of another user are left out (%d, such as process %d); root sees them.", len(denied), denied[0])
	}
	switch {
	case !host.IsLinux():
		limit("xmap does not show what large pages would add, nor the size of a page that has no translation.")
	case state.SmallVisible || !state.HasSmallSizes:
	case state.SmallInUse:
		limit("THP below %s could not be seen without root, and counts as %s here.", host.THPBytes, host.BasePageBytes)
	default:
		limit("THP below %s could not be seen without root, but no such size is switched on.", host.THPBytes)
	}
	return inspection, nil
}

// Watch repeats [Examine] for a time, or until the process ends. It returns the last inspection with the history of
// all. If the context ends first, it returns that together with the context's error.
func Watch(ctx context.Context, host results.Host, pid int, duration time.Duration) (*inspected.Inspection, error) {
	const (
		mostReadings  = 120
		shortestPause = 100 * time.Millisecond
		// A reading holds up the process's own changes to its mappings, so most of the time is left to it.
		pausePerReading = 20
	)
	var last *inspected.Inspection
	var history []inspected.Reading
	start := time.Now()
	var faults faultCounter
	for {
		began := time.Now()
		latest, err := Examine(host, pid)
		switch {
		case err != nil && last == nil:
			return nil, err
		case err != nil:
			last.Limits = append(last.Limits, fmt.Sprintf("The watch ended early, and its last reading is shown: %v.", err))
			return last, nil
		}
		history = append(history, inspected.Reading{
			Seconds:       began.Sub(start).Round(time.Millisecond).Seconds(),
			ResidentBytes: *latest.ResidentBytes,
			LargeBytes:    *latest.LargeBytes,
			Faults:        faults.soFar(host, pid),
		})
		last = latest
		last.History = history
		if began.Sub(start) >= duration {
			return last, nil
		}
		pause := shortestPause
		for _, least := range []time.Duration{duration / mostReadings, pausePerReading * time.Since(began)} {
			if least > pause {
				pause = least
			}
		}
		if left := duration - time.Since(start); pause > left {
			pause = left
		}
		select {
		case <-ctx.Done():
			return last, ctx.Err()
		case <-time.After(pause):
		}
	}
}

// faultCounter adds up the faults of a tree whose processes come and go.
type faultCounter struct {
	last  map[int]uint64
	total uint64
}

// soFar returns the faults since its first call, or nil where they are not counted.
func (c *faultCounter) soFar(host results.Host, root int) *uint64 {
	if !host.IsLinux() {
		return nil
	}
	counts := map[int]uint64{}
	for _, pid := range append(sys.Descendants(root), root) {
		status, ended := sys.ReadProcessStatus(pid)
		if ended != nil || pid == os.Getpid() && pid != root {
			continue
		}
		counts[pid] = status.Faults
		if c.last != nil && status.Faults > c.last[pid] {
			c.total += status.Faults - c.last[pid]
		}
	}
	c.last = counts
	total := c.total
	return &total
}

// Diagnose is [Examine] for processes that [Inspect] has read, and which may have ended since. There must be one at least.
func Diagnose(host results.Host, processes []results.Process) *inspected.Inspection {
	processes = append([]results.Process(nil), processes...)
	completeSoftware(processes)
	return diagnose.Inspect(diagnosed(host, system.THPState()), processes)
}
