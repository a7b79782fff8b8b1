package analysis

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// TextDiffersCode is the code of this finding.
const TextDiffersCode finding.Code = "text-differs"

// describeText looks for two watched runs of which only one had its code on large pages, although neither asked for that.
func (a *Analysis) describeText(run *results.Run) {
	// The share depends on how much code was resident at the moment of a reading, so only a wide gap counts.
	const leastShare, leastFactor = 0.2, 4
	var readings []results.Trial
	for _, trial := range run.Trials {
		if len(trial.OwnText) > 0 {
			a.OwnText = trial.OwnText
		}
		// A reading with little code has missed the process that matters.
		isWhole := len(trial.Text) > 0 && Text(trial.Text).Resident() >= a.Policies[trial.Pages].Text.Resident()/leastFactor
		if isWhole && !a.HasLargeText(trial.Pages) && !a.Refuted[trial.Arm] {
			readings = append(readings, trial)
		}
	}
	found := textDiffers{LessShare: 1}
	for _, trial := range readings {
		share := Text(trial.Text).LargeShare()
		if share > found.MoreShare {
			found.More = trial.Pages
			found.MoreShare = share
		}
		if share < found.LessShare {
			found.Less = trial.Pages
			found.LessShare = share
		}
	}
	if found.MoreShare >= leastShare && found.LessShare < found.MoreShare/leastFactor {
		a.find(found)
	}
}

// textDiffers means that the code was on large pages in one run and not in another, although no arm asked for that.
type textDiffers struct {
	More, Less           results.Pages // the arms, which may be the same
	MoreShare, LessShare float64
}

func (textDiffers) Code() finding.Code       { return TextDiffersCode }
func (textDiffers) Urgency() finding.Urgency { return finding.Confounded }

func (f textDiffers) String() string {
	if f.More == f.Less {
		return fmt.Sprintf("Under %s, %s of the code was on large pages in one check and %s in another, because the cache "+
			"of its files changed during the run. --text holds that steady.",
			f.More, words.Percent(f.MoreShare), words.Percent(f.LessShare))
	}
	return fmt.Sprintf("The arms differ in their code too: %s of it was on large pages under %s, and %s under %s. "+
		"Their times mix both effects; --text measures them apart.",
		words.Percent(f.MoreShare), f.More, words.Percent(f.LessShare), f.Less)
}
