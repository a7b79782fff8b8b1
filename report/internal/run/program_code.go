package run

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// textAdvice is the remedy in the style of a note, which starts with a small letter.
func (r View) textAdvice(pages results.Pages) (text, command string) {
	steps, command := r.TextRemedy(pages)
	if steps == "" {
		return "", ""
	}
	return strings.ToLower(steps[:1]) + strings.TrimRight(steps[1:], ".:"), command
}

// largeTextArm is the answer's arm if that has its code on large pages, and otherwise the first that was seen to.
func (r View) largeTextArm() (pages results.Pages, found bool) {
	if featured := r.Decision().Featured; featured != nil && r.HasLargeText(featured.Pages) {
		return featured.Pages, true
	}
	for _, arm := range r.Plan.Arms {
		if r.HasLargeText(arm.Pages) && !r.Refuted[arm] && len(r.Policies[arm.Pages].Text) > 0 {
			return arm.Pages, true
		}
	}
	return "", false
}

// textNotes say how much code the copies put on large pages, what that took, and what they left out.
func (r View) textNotes() doc.Notes {
	pages, found := r.largeTextArm()
	if !found {
		return nil
	}
	all := r.Policies[pages].Text
	covered := all.OnLargePages()
	if len(covered) == 0 {
		return nil
	}
	usual := r.Policies[results.Default].Text.Among(covered)
	subject := path.Base(covered[0].Path)
	if len(covered) > 1 {
		subject += " and " + words.Count(len(covered)-1, "more file")
	}
	text := fmt.Sprintf("%s of the code of %s was on %s, against %s. That code then holds %s of memory in place of %s, "+
		"shared by all its processes", words.Percent(covered.LargeShare()), subject, r.Host.THPBytes,
		words.Percent(usual.LargeShare()), covered.Resident().Rounded(), usual.Resident().Rounded())
	notes := doc.Notes{{Label: "Its code", Text: text}}
	if own := r.OwnText.Among(covered); own.LargeShare() > 0 {
		already := fmt.Sprintf("as they are cached now, they have %s of that code on large pages already. "+
			"You may have this gain today, and lose it with the cache", words.Percent(own.LargeShare()))
		notes = append(notes, doc.Note{Label: "Your files", Text: already})
	}
	return append(notes, r.uncoveredNote(covered))
}

// uncoveredNote names the files with a notable part of the code that stayed on base pages, unless they are simply small.
func (r View) uncoveredNote(covered analysis.Text) doc.Note {
	const notable = 10 // a tenth
	var clauses []string
	var inSmallFiles results.Size
	for _, file := range r.OwnText {
		if file.NotCopied == results.TooLittleText {
			inSmallFiles += file.ResidentBytes
			continue
		}
		isCovered := len(covered.Among(analysis.Text{file})) > 0
		if isCovered || file.ResidentBytes < r.OwnText.Resident()/notable {
			continue
		}
		if file.NotCopied != "" {
			clauses = append(clauses, remedy.WhyNotCopied(file, r.Host.THPBytes))
		} else {
			clauses = append(clauses, fmt.Sprintf("the loader did not put the copy of %s on large pages "+
				"(for a library, that needs glibc 2.35)", path.Base(file.Path)))
		}
	}
	if inSmallFiles >= r.OwnText.Resident()/2 {
		clauses = append(clauses, fmt.Sprintf("%s of its code is in files too small for a large page", inSmallFiles.Rounded()))
	}
	return doc.Note{Label: "Not covered", Text: strings.Join(clauses, "; ")}
}

// textTable has the pages of each arm's code, with the files that had large ones apart.
func (r View) textTable(group analysis.Group) doc.Table {
	table := doc.Table{Columns: []string{"arm", "code in", "resident", "on large pages"}}
	var apart analysis.Text
	for _, pages := range group.Pages {
		apart = append(apart, r.Policies[pages].Text.OnLargePages()...)
	}
	add := func(arm string, all analysis.Text) {
		row := func(name string, part analysis.Text) {
			table.Rows = append(table.Rows, []string{arm, name, part.Resident().Rounded(), words.Percent(part.LargeShare())})
			arm = ""
		}
		shown := all.Among(apart)
		for _, file := range shown {
			row(path.Base(file.Path), analysis.Text{file})
		}
		rest := slices.DeleteFunc(slices.Clone(all), func(file results.TextFile) bool { return slices.Contains(shown, file) })
		if len(rest) > 0 && len(shown) > 0 {
			row(words.Count(len(rest), "other file"), rest)
		} else if len(rest) > 0 {
			row(words.Count(len(rest), "file"), rest)
		}
	}
	add("from its own files", r.OwnText)
	for _, pages := range r.Verified(group) {
		add(string(pages), r.Policies[pages].Text)
	}
	return table
}
