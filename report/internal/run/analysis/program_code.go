package analysis

import (
	"slices"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/report/internal/run/finding"
	"github.com/pagebench/pagebench/results"
)

// Text is the code of a program, file by file.
type Text []results.TextFile

// Resident is all of it that was in memory.
func (t Text) Resident() (total results.Size) {
	for _, file := range t {
		total += file.ResidentBytes
	}
	return total
}

// LargeShare is the part of that on large pages.
func (t Text) LargeShare() float64 {
	var large results.Size
	for _, file := range t {
		large += file.LargeBytes
	}
	return float64(large) / float64(max(t.Resident(), 1))
}

// Among keeps the files that the other has too.
func (t Text) Among(other Text) Text {
	return slices.DeleteFunc(slices.Clone(t), func(file results.TextFile) bool {
		return !slices.ContainsFunc(other, func(wanted results.TextFile) bool { return wanted.Path == file.Path })
	})
}

// OnLargePages keeps the files that had any.
func (t Text) OnLargePages() Text {
	return slices.DeleteFunc(slices.Clone(t), func(file results.TextFile) bool { return file.LargeBytes == 0 })
}

// HasLargeText reports whether the arm asked for its code on large pages. Without Plan.Text, the variant's name is the user's.
func (a *Analysis) HasLargeText(pages results.Pages) bool {
	return a.Plan.Text && pages.Variant() == results.TextVariant
}

// TextRemedy says how to give the user's own files the pages that their copies had in the arm. It is empty for any other arm.
func (a *Analysis) TextRemedy(pages results.Pages) (steps, command string) {
	if !a.HasLargeText(pages) {
		return "", ""
	}
	return remedy.ForText(a.OwnText.Among(a.Policies[pages].Text.OnLargePages()), a.Host.THPBytes)
}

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
	found := finding.TextDiffers{LessShare: 1}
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
