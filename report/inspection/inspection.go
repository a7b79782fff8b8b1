// Package inspection writes what advise.Examine found, for people and for programs.
// It stands apart from package report because it also builds with gccgo, which has only text and JSON.
// Start at [Write].
package inspection

import (
	"encoding/json"
	"io"

	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/results"
)

// Format is a way to write an inspection.
type Format string

// The formats.
const (
	Summary  Format = "summary" // one screen
	Text     Format = "text"    // every group of mappings
	Markdown Format = "markdown"
	HTML     Format = "html" // one self-contained page, with a plot of the history
	JSON     Format = "json" // every mapping
)

// Write writes the inspection.
func Write(w io.Writer, inspection *results.Inspection, format Format) error {
	switch format {
	case JSON:
		return writeJSON(w, *inspection)
	case Summary:
		return summary(inspection).WriteText(w)
	}
	document := compose(inspection, everything)
	document.Title = "Pages of " + subject(inspection)
	document.Subtitle = "Made by pagebench inspect."
	if format == Text {
		return document.WriteText(w)
	}
	return writePage(w, document, format)
}

// writeJSON gives every list as a list, even if it is empty.
func writeJSON(w io.Writer, inspection results.Inspection) error {
	if inspection.Mappings == nil {
		inspection.Mappings = []results.InspectedMapping{}
	}
	inspection.Groups = append([]results.MappingGroup{}, inspection.Groups...)
	inspection.History = append([]results.Reading{}, inspection.History...)
	inspection.Limits = append([]string{}, inspection.Limits...)
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(inspection)
}

// room is how much of an inspection is shown.
type room struct{ groups, causes, readings int }

var everything = room{groups: 200, causes: 200, readings: 10}

// summary shows less and less until it fits on one screen.
func summary(inspection *results.Inspection) *doc.Document {
	const screen = 30
	var document *doc.Document
	rooms := []room{{8, 5, 6}, {8, 4, 4}, {7, 3, 4}, {6, 3, 0}, {6, 2, 0}, {5, 1, 0}}
	if inspection.Locking != nil { // Its faults then matter more than why it lacks large pages.
		rooms = []room{{8, 5, 6}, {6, 1, 6}, {5, 0, 6}, {3, 0, 4}, {3, 0, 0}}
	}
	for _, tried := range rooms {
		document = compose(inspection, tried)
		if document.Fits(screen) {
			break
		}
	}
	return document
}

func compose(inspection *results.Inspection, room room) *doc.Document {
	var blocks []doc.Block
	if inspection.ResidentBytes != nil {
		shown, rest := choose(inspection, room.groups)
		blocks = append(blocks, doc.Lead(answer(inspection)+lockedAnswer(inspection)), doc.Paragraph(change(inspection.History)))
		blocks = append(blocks, historyFigure(inspection), groupTable(inspection, shown, rest), causes(inspection, shown, room))
	}
	if inspection.Host != nil {
		blocks = append(blocks, hostBlocks(inspection.Host, inspection.ResidentBytes == nil)...)
	}
	document := new(doc.Document)
	blocks = append(blocks, notes(inspection), historyTable(inspection.History, room.readings))
	document.Add("The answer", blocks...)
	return document
}
