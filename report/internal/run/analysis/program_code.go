package analysis

import (
	"slices"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/report/internal/lists"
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
	return lists.Filter(t, func(file results.TextFile) bool { return file.LargeBytes != 0 })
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
