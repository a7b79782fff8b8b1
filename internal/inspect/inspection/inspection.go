// Package inspection writes what inspect.Examine found, for people and for programs.
// Start at [Write].
package inspection

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// Write writes the inspection.
func Write(w io.Writer, inspection *inspected.Inspection, format doc.Format) error {
	switch format {
	case doc.JSON:
		return writeJSON(w, *inspection)
	case doc.Summary:
		return summary(inspection).WriteText(w)
	}
	document := compose(inspection, everything)
	document.Title = "Pages of " + subject(inspection)
	document.Subtitle = "Made by pagebench inspect."
	return document.Write(w, format)
}

// writeJSON gives every list as a list, even if it is empty.
func writeJSON(w io.Writer, inspection inspected.Inspection) error {
	mappings := inspection.Mappings
	inspection.Mappings = []inspected.Mapping{}
	inspection.Groups = append([]inspected.MappingGroup{}, inspection.Groups...)
	inspection.Text = append([]results.TextFile{}, inspection.Text...)
	inspection.History = append([]inspected.Reading{}, inspection.History...)
	inspection.Limits = append([]string{}, inspection.Limits...)
	var rest bytes.Buffer
	if err := doc.NewJSONEncoder(&rest).Encode(inspection); err != nil {
		return err
	}
	// The mappings are written one by one, because the encoder would hold several copies of them all.
	const list = "\n  \"mappings\": ["
	before, after, _ := strings.Cut(rest.String(), list)
	out := bufio.NewWriter(w)
	fmt.Fprint(out, before, list)
	var one bytes.Buffer
	encoder := doc.NewJSONEncoder(&one)
	encoder.SetIndent("    ", "  ")
	for i, mapping := range mappings {
		one.Reset()
		if err := encoder.Encode(mapping); err != nil {
			return err
		}
		end := ","
		if i == len(mappings)-1 {
			end = "\n  "
		}
		fmt.Fprintf(out, "\n    %s%s", bytes.TrimSpace(one.Bytes()), end)
	}
	fmt.Fprint(out, after)
	return out.Flush()
}

// rowLimits is how much of an inspection is shown.
type rowLimits struct{ groups, causes, readings int }

var everything = rowLimits{groups: 200, causes: 200, readings: 10}

// summary shows less and less until it fits on one screen.
func summary(inspection *inspected.Inspection) *doc.Document {
	const screen = 30
	var document *doc.Document
	attempts := []rowLimits{{8, 5, 6}, {8, 4, 4}, {7, 3, 4}, {6, 3, 0}, {6, 2, 0}, {5, 1, 0}}
	if inspection.Locking != nil { // Its faults then matter more than why it lacks large pages.
		attempts = []rowLimits{{8, 5, 6}, {6, 1, 6}, {5, 0, 6}, {3, 0, 4}, {3, 0, 0}}
	}
	for _, tried := range attempts {
		document = compose(inspection, tried)
		if document.Fits(screen) {
			break
		}
	}
	return document
}

func compose(inspection *inspected.Inspection, most rowLimits) *doc.Document {
	var blocks []doc.Block
	if inspection.Processes > 0 {
		shown, rest := choose(inspection, most.groups)
		blocks = append(blocks, doc.Lead(answer(inspection)+lockedAnswer(inspection)), doc.Paragraph(change(inspection.History)))
		blocks = append(blocks, historyFigure(inspection), groupTable(inspection, shown, rest), causes(inspection, shown, most))
	}
	blocks = append(blocks, hostBlocks(inspection)...)
	document := new(doc.Document)
	blocks = append(blocks, notes(inspection), historyTable(inspection.History, most.readings))
	document.Add("The answer", blocks...)
	return document
}
