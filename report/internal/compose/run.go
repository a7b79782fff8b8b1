// Package compose puts analyses into words, tables and figures. It works nothing out itself.
// Start at [Summary], the first screen, or at [Run], the whole report.
package compose

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/results"
)

const ratioReading = "A ratio is the cost over the baseline's, so below 1 is better. Brackets hold 95% intervals."

// run is an analysis that is being put into words.
type run struct{ *analysis.Analysis }

// Run is the whole report on one run, with a section for each region.
func Run(a *analysis.Analysis) *doc.Document { return Page(a, a) }

// Page is the whole report on one run, with a section for each region of merged.
// Where that has joined regions, a table shows what each of them gave.
func Page(a, merged *analysis.Analysis) *doc.Document {
	r := run{a}
	document := &doc.Document{
		Title: "Page sizes on " + hostName(r.Host),
		Subtitle: fmt.Sprintf("%s, %s %s; %s on %s, seed %d.", r.Host.CPU, r.Host.OS, r.Host.Kernel,
			words.Count(r.Rounds, "round"), moment(r.Started), r.Plan.Seed),
	}
	if r.IsProgram() {
		document.Title = fmt.Sprintf("Page sizes for %.60s on %s", r.programName(), hostName(r.Host))
	}
	document.Add("Answer", r.answer()...)
	document.Add("Findings", r.findings())
	document.Add("Not measured", notMeasured(r.Skipped))
	sections := run{merged}
	for _, group := range sections.Groups {
		if r.IsProgram() {
			document.Add("The program", r.programBlocks(group)...)
			continue
		}
		heading := fmt.Sprintf("%s, %s", group.Region, group.Bytes.Rounded())
		document.Add(heading, slices.Concat(sections.figuresOf(group), sections.tablesOf(group))...)
	}
	if merged != a {
		document.Add("Region by region", r.regionTables()...)
	}
	document.Add("Faults and stalls", r.jitterBlocks()...)
	document.Add("The TLB", r.tlbBlocks(r.TLBs, r.Host.ClaimedTLB)...)
	document.Add("The instruction TLB", r.tlbBlocks(r.ITLBs, "")...)
	document.Add("Host", r.hostTable())
	document.Add("Method", r.method())
	return document
}

// programName is the command whose pages were changed.
func (r run) programName() string {
	if r.Plan.Live != nil {
		return fmt.Sprintf("%s (%d)", r.Plan.Live.Name, r.Plan.Live.PID)
	}
	if r.Plan.Server != nil {
		return strings.Join(strings.Fields(r.Plan.Server.Command), " ")
	}
	return strings.Join(r.Plan.Command, " ")
}

func moment(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }

// hostName is how every table and title names a host, so that none can omit an emulator.
func hostName(host results.Host) string {
	if host.Emulated {
		return host.Name + " (emulated)"
	}
	return host.Name
}

func (r run) findings() doc.List {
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
	if isKnown(noise.Stolen) {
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

func (r run) hostTable() doc.Table {
	host := r.Host
	table := doc.Table{Rows: [][]string{
		{"name", hostName(r.Host)},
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
	processors := strings.Trim(fmt.Sprint(r.Plan.CPUs), "[]")
	placement := fmt.Sprintf("%s on processor %s", words.Count(len(r.Plan.CPUs), "thread"), processors)
	if server := r.Plan.Server; server != nil && len(server.CPUs) > 0 {
		placement = fmt.Sprintf("the server on processors %s, and its load on %s", text.List(server.CPUs),
			text.List(server.LoadCPUs))
	} else if r.IsProgram() {
		placement = "the program was not pinned"
	} else if r.Plan.Node != nil {
		placement += fmt.Sprintf(", memory on node %d", *r.Plan.Node)
	}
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
