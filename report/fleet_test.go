package report_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func fleetOf(size int) []scripted.Run {
	var runs []scripted.Run
	for i := range size {
		runs = append(runs, typical(fmt.Sprint("db", i), 1+float64(i%5)/50))
	}
	runs[3] = typical("db3", 2)
	runs[3].Host.Kernel = "5.10"
	sparc := scripted.New("t7", 10)
	sparc.Host.Arch = "sparc64"
	sparc.Host.BasePageBytes = 8192
	sparc.Host.Emulated = true
	return append(runs, sparc.Time("8K", results.Chase, scripted.Near(900)).Time("thp:8M", results.Chase, scripted.Near(300)))
}

func TestFleet(t *testing.T) {
	text := written(t, report.Text, fleetOf(8)...)
	golden(t, "fleet.text", text)
	fitsTerminal(t, text)
	if json := written(t, report.JSON, fleetOf(8)...); strings.Count(json, `"code": "outlier"`) != 1 {
		t.Errorf("want one outlier in:\n%.500s", json)
	}
}

func TestAFleetReportDoesNotGrowWithTheFleet(t *testing.T) {
	for _, format := range []report.Format{report.Text, report.HTML} {
		few := written(t, format, fleetOf(20)...)
		many := written(t, format, fleetOf(300)...)
		if len(many) > len(few)*11/10 {
			t.Errorf("%s: %d bytes for 20 hosts and %d for 300", format, len(few), len(many))
		}
	}
}

func TestEveryFormatMarksEmulation(t *testing.T) {
	runs := fleetOf(4)
	for _, format := range []report.Format{report.Summary, report.Text, report.Markdown, report.HTML, report.JSON} {
		alone := written(t, format, runs[4])
		if !strings.Contains(alone, "under emulation") || strings.Contains(alone, "Use thp") ||
			!strings.Contains(written(t, format, runs...), "under emulation") {
			t.Errorf("%s does not mark the run, or advises on it", format)
		}
	}
}
