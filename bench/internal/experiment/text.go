package experiment

import (
	"errors"
	"fmt"
	"path"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// If any arm has its code on large pages, every arm runs from copies, so that the arms differ only in how those are
// cached. The copies are made anew for each run. Kept ones would keep their physical pages, whose luck in the
// processor's caches would then pass for a gain in every round.

// textPlan is what is known of the program's code.
type textPlan struct {
	paths []string // of the files that are copied; none if there is an obstacle
	// obstacle is why no arm can have its code on large pages, or nil.
	obstacle *results.Cause
}

func (p textPlan) isCopied(path string) bool {
	for _, copied := range p.paths {
		if copied == path {
			return true
		}
	}
	return false
}

func (d Design) hasLargeText() bool {
	for _, arm := range d.Arms {
		if arm.LargeText {
			return true
		}
	}
	return false
}

// copiesFor returns nil if the arm runs from the user's own files.
func (e *Experiment) copiesFor(arm *armState) *copies.Set {
	if len(e.text.paths) == 0 {
		return nil
	}
	return &copies.Set{Paths: e.text.paths, LargePage: e.Host.THPBytes, IsLarge: arm.LargeText}
}

// proveWithCopies is the baseline's first proof. It first runs the program as it is, to see which files hold its code.
func (e *Experiment) proveWithCopies(arm *armState, round int) (results.Trial, error) {
	asItIs, err := e.prove(arm, results.ProofBefore, round)
	if err != nil {
		return asItIs, err
	}
	own := append([]results.TextFile(nil), asItIs.Text...)
	for i := range own {
		own[i].NotCopied = e.runner.CopyObstacle(own[i].Path)
		if own[i].NotCopied == "" {
			e.text.paths = append(e.text.paths, own[i].Path)
		}
	}
	asItIs.OwnText = own
	if len(e.text.paths) == 0 {
		e.giveUpText(e.whyNothingToCopy(own))
		return asItIs, nil
	}

	fromCopies, err := e.tryCopies(arm, round)
	var obstacle results.Cause
	var failed *FailedRun
	switch {
	case errors.As(err, &obstacle) && obstacle.Code == results.MemoryShort:
		e.text = textPlan{obstacle: &obstacle}
	case errors.As(err, &obstacle):
		e.giveUpText(obstacle.Detail)
	case errors.As(err, &failed) && isHarmlessFailure(err):
		e.giveUpText("it works from its own files, but from the copies " + failed.Problem +
			". There it cannot change those files, and without root it cannot use sudo")
		asItIs.Output = failed.Error()
	default:
		fromCopies.OwnText = own
		return fromCopies, err
	}
	return asItIs, nil
}

// tryCopies makes both kinds of copies once without running anything, and then proves the baseline from small ones.
func (e *Experiment) tryCopies(arm *armState, round int) (results.Trial, error) {
	for _, isLarge := range []bool{true, false} {
		set := e.copiesFor(arm)
		set.IsLarge = isLarge
		result, err := e.run(arm, supervise.Job{Copies: set, Timeout: e.Timeout})
		if err != nil {
			return results.Trial{}, err
		}
		if result.CopiesLapsed {
			return results.Trial{}, e.causeOfLapse(isLarge)
		}
	}
	return e.prove(arm, results.ProofBefore, round)
}

func (e *Experiment) giveUpText(detail string) {
	e.text = textPlan{obstacle: &results.Cause{Code: results.Unsupported, Detail: detail}}
}

// whyNothingToCopy names the obstacle of the file with most code.
func (e *Experiment) whyNothingToCopy(files []results.TextFile) string {
	if len(files) == 0 {
		return "its code could not be seen: it ended within a millisecond or two, or it runs as another user"
	}
	largest := files[0]
	for _, file := range files {
		if file.Bytes > largest.Bytes {
			largest = file
		}
	}
	why := remedy.WhyNotCopied(largest, e.Host.THPBytes)
	if largest.NotCopied == results.TooLittleText && len(files) > 1 {
		why += ", and no other file that it ran has more"
	}
	if e.IsScript {
		return fmt.Sprintf("%s is a script, so only its interpreter and what that starts have code: %s",
			path.Base(e.baseline.Path), why)
	}
	return why
}

// causeOfLapse says why copies were not cached as asked.
func (e *Experiment) causeOfLapse(wantedLarge bool) results.Cause {
	cause := results.Cause{Code: results.Unsupported}
	key := thp.Shared.TopKey()
	mode := thp.Mode(e.Host.Settings[key])
	switch {
	case mode.OverrulesMounts():
		cause.Detail = fmt.Sprintf("%s is %s, so the copies cannot be cached in both ways", key, mode)
	case wantedLarge:
		cause.Detail = "the kernel did not cache the copies in large pages, although their tmpfs has huge=always; " +
			"it may have none free"
	default:
		cause.Detail = "the kernel cached the copies in large pages, although their tmpfs has huge=never"
	}
	return cause
}

// textFailure says why a watched run did not have its code on the pages of its arm, or is nil.
func (e *Experiment) textFailure(arm *armState, outcome supervise.Outcome) *results.Cause {
	if outcome.CopiesLapsed {
		cause := e.causeOfLapse(arm.LargeText)
		return &cause
	}
	if !arm.LargeText {
		return nil
	}
	detail := "its copies were cached in large pages, but it was not seen to map them so; the cause is unknown"
	for _, file := range outcome.Observed.Text {
		if !e.text.isCopied(file.Path) {
			continue
		}
		if float64(file.LargeBytes) > clearlyMore*float64(file.ResidentBytes) {
			return nil
		}
		if file.Misaligned {
			detail = fmt.Sprintf("the loader did not align %s as its copy asks; that needs Linux 5.10, "+
				"and for a library glibc 2.35", path.Base(file.Path))
		}
	}
	if outcome.Observed.THPDisabled {
		detail = "it switches THP off for itself with prctl(PR_SET_THP_DISABLE), and that holds for its code too"
	}
	return &results.Cause{Code: results.Unsupported, Detail: detail}
}
