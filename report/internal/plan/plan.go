// Package plan answers the question of capacity: what must be reserved, and what does each page size save?
//
// This folder has the wording, the figures and the JSON. Start at [Summary] or [Report]. Beneath it, capacity works
// the needs out and has the warnings, and emit writes them as settings.
package plan

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
)

// answerBlocks is the engineer's answer.
func answerBlocks(fleet *capacity.Fleet) []doc.Block {
	if len(fleet.Members) > 1 {
		return fleetAnswer(fleet)
	}
	plan := fleet.Members[0].Plan
	return []doc.Block{doc.Lead(headline(fleet)), slices.Concat(planNotes(plan), planWarnings(plan))}
}

// Summary is the first screen of a capacity plan.
func Summary(fleet *capacity.Fleet) *doc.Document {
	first := fleet.Members[0]
	blocks := answerBlocks(fleet)
	details := "the assumptions"
	if first.Measured != nil {
		details = "the start-up times and assumptions"
	}
	if len(fleet.Members) > 1 {
		details = "each group and host"
	} else {
		blocks = append(blocks, yearTable(first), optionTable(first.Plan))
	}
	next := doc.Paragraph("Nothing was applied. --emit prints the settings, and --details " + details + ".")
	document := new(doc.Document)
	document.Add("Answer", append(blocks, next)...)
	return document
}

func planTitle(fleet *capacity.Fleet) string {
	if len(fleet.Members) > 1 {
		return fmt.Sprintf("Capacity plan for %d servers", len(fleet.Members))
	}
	return "Capacity plan for " + fleet.Members[0].Host.Name
}

const nothingApplied = "Nothing was applied; --emit prints the settings."

// Report is the whole report on a capacity plan, for an engineer.
func Report(fleet *capacity.Fleet) *doc.Document {
	document := &doc.Document{Title: planTitle(fleet), Subtitle: nothingApplied}
	document.Add("Answer", answerBlocks(fleet)...)
	addPlanSections(document, fleet)
	return document
}

// ReportWithBrief puts a manager's summary before that.
func ReportWithBrief(fleet *capacity.Fleet) *doc.Document {
	document := &doc.Document{Title: planTitle(fleet), Subtitle: "This is a plan. Nothing has been changed."}
	document.Add("Summary", briefBlocks(fleet)...)
	document.Add("For the engineer", append(answerBlocks(fleet), doc.Paragraph(nothingApplied))...)
	addPlanSections(document, fleet)
	return document
}

func addPlanSections(document *doc.Document, fleet *capacity.Fleet) {
	first := fleet.Members[0]
	if len(fleet.Members) > 1 {
		addFleetSections(document, fleet)
	} else {
		document.Add("Each year", yearTable(first))
		document.Add("Each page size", optionTable(first.Plan), memoryFigure(first.Plan), startUpTable(first.Plan))
		document.Add("The processes now", liveTable(first.Plan))
	}
	document.Add("Assumptions", doc.Items(assumptions(fleet)...))
}
