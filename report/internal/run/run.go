// Package run answers the question of one run: which page size should this memory use?
//
// This folder has the wording, the figures and the JSON. Start at [View.Summary], the first screen, or at
// [View.Report]. Beneath it, analysis works the figures out, decision makes the answer, finding has the remarks,
// and steps finds the levels of a TLB.
package run

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

const ratioReading = "A ratio is the cost over the baseline's, so below 1 is better. Brackets hold 95% intervals."

// View is an analysis that is being put into words.
type View struct{ *analysis.Analysis }

// ViewOf returns the view of an analysis.
func ViewOf(a *analysis.Analysis) View { return View{a} }

// Report is the whole report, with a section for each region of merged, which may be the analysis itself.
// Where that has joined regions, a table shows what each of them gave.
func (r View) Report(merged *analysis.Analysis) *doc.Document {
	document := &doc.Document{
		Title: "Page sizes on " + words.HostName(r.Host),
		Subtitle: fmt.Sprintf("%s, %s %s; %s on %s, seed %d.", r.Host.CPU, r.Host.OS, r.Host.Kernel,
			words.Count(r.Rounds, "round"), words.Moment(r.Started), r.Plan.Seed),
	}
	if name := r.ProgramName(); name != "" {
		document.Title = fmt.Sprintf("Page sizes for %.60s on %s", name, words.HostName(r.Host))
	}
	document.Add("Answer", r.answer()...)
	document.Add("Findings", r.findings())
	document.Add("Not measured", notMeasured(r.Skipped))
	r.kind().addDetails(document, merged)
	document.Add("Faults and stalls", r.jitterBlocks()...)
	document.Add("The TLB", r.tlbBlocks(r.TLBs, r.Host.ClaimedTLB)...)
	document.Add("The instruction TLB", r.tlbBlocks(r.ITLBs, "")...)
	document.Add("Host", r.HostTable())
	document.Add("Method", r.method())
	return document
}

// Excerpt is the run's part of a report on several: its answer, and one region. Its figures' names get the prefix.
func (r View) Excerpt(region results.Region, prefix string) []doc.Block {
	blocks := []doc.Block{doc.Paragraph(r.Headline()), r.ifTimed(r.overviewTable()), r.adviceNotes()}
	for _, group := range r.Groups {
		if group.Region == region {
			access := r.named(r.sweepFigure(group), group)
			access.Name = prefix + "-" + access.Name
			blocks = append(blocks, access, r.evidenceTable(group))
		}
	}
	if gaps := notMeasured(r.Skipped); len(gaps) > 0 {
		blocks = append(blocks, doc.Paragraph("Not measured:"), gaps)
	}
	return blocks
}

// ProgramName is the command whose pages were changed. It is empty for a run of regions.
func (r View) ProgramName() string { return r.kind().terms().program }

func (r View) findings() doc.List {
	var list doc.List
	for _, found := range r.Findings {
		list = append(list, doc.Item{Text: found.String()})
	}
	if noise := noiseText(r.Noise); noise != "" && !r.Host.Emulated {
		list = append(list, doc.Item{Text: "Noise: " + noise + "."})
	}
	return list
}

// noiseText lists what is known of the noise, or is empty.
func noiseText(noise analysis.Noise) string {
	var parts []string
	if !math.IsNaN(noise.Stolen) {
		parts = append(parts, fmt.Sprintf("%.1f%% of the time stolen, %.0f involuntary switches a second, a clock step of %d ns",
			100*noise.Stolen, noise.Preemptions, noise.ClockStepNs))
	}
	if noise.Drift.Bounded() {
		parts = append(parts, "the last round took "+words.Times(noise.Drift)+" as long as the first")
	}
	if shortage := noise.Shortage; shortage != nil {
		parts = append(parts, fmt.Sprintf("%s and %s on the whole host",
			words.Count(int(shortage.THPFallbacks), "THP fallback"),
			words.Count(int(shortage.CompactionStalls), "compaction stall")))
	}
	return strings.Join(parts, "; ")
}

// HostTable describes the host, and how it was used.
func (r View) HostTable() doc.Table {
	host := r.Host
	table := doc.Table{Rows: [][]string{
		{"name", words.HostName(r.Host)},
		{"processor", fmt.Sprintf("%d × %s", host.CPUs, host.CPU)},
		{"system", fmt.Sprintf("%s/%s %s", host.OS, host.Arch, host.Kernel)},
		{"virtualisation", host.Virtualisation},
		{"memory", fmt.Sprintf("%s, %s available; base page %s",
			host.MemoryBytes.Rounded(), host.AvailableBytes.Rounded(), host.BasePageBytes)},
		{"state", fmt.Sprintf("up %s hours, load %.2f", words.Number(host.UptimeSeconds/3600), host.Load)},
		{"locked memory", lockLimit(host.Limits)},
	}}
	add := func(name, value string) { table.Rows = append(table.Rows, []string{name, value}) }
	for _, kind := range host.CoreKinds {
		add("processors "+kind.CPUs, kind.Name)
	}
	var settings []string
	for _, key := range slices.Sorted(maps.Keys(host.Settings)) {
		// The sizes that are off are many, and are listed with what was not measured.
		value := host.Settings[key]
		ofOneSize := strings.Contains(key, "hugepages-")
		if !ofOneSize || thp.Mode(value) != thp.Never && thp.Mode(value) != thp.Inherit {
			settings = append(settings, thp.ShortName(key)+"="+value)
		}
	}
	if len(settings) > 0 {
		add("settings", strings.Join(settings, ", "))
	}
	for _, pool := range host.Pools {
		total := words.Count(int(pool.Total), "page")
		add("pool of "+pool.PageBytes.String(), fmt.Sprintf("%s, %d available", total, pool.Available))
	}
	if host.WalkCounts != "" {
		add("page-walk counts", host.WalkCounts)
	}
	if r.Plan.Filesystem != nil {
		add("file region on", r.Plan.Filesystem.Type)
	}
	placement := r.kind().terms().placement
	if r.Plan.SpareBytes > 0 {
		placement += fmt.Sprintf("; %s held back to vary the physical pages", r.Plan.SpareBytes.Rounded())
	}
	if r.Plan.TuneHost {
		placement += "; pools and THP sizes were switched on while an arm needed them"
	}
	add("measured with", "pagebench "+r.Pagebench+"; "+placement)
	return table
}

func lockLimit(limits results.Limits) string {
	if limits.LockExempt || limits.LockedBytes == nil {
		return "no limit applied"
	}
	return "limited to " + limits.LockedBytes.Rounded()
}
