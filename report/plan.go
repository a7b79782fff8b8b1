package report

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/plan"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/report/internal/plan/emit"
	"github.com/pagebench/pagebench/results"
)

// Mappings is some mappings of one size.
type Mappings struct {
	Bytes results.Size
	Count uint64
	Pages results.Pages // if set, they go on this size in every option
}

// Demand is what to plan for: a shape, or live processes.
type Demand struct {
	Shared, Private []Mappings // mapped once by all processes, and by each
	Processes       uint64
	Nodes           []int             // the NUMA nodes that it is bound to; empty for all
	Live            []results.Process // instead of those four; the root of the tree first

	Host results.Host
	// Holders are those of Host's pools, if they are known. The plan names the orphans among them.
	Holders []results.Holder
	// Run, if set, gives start-up times. Its host replaces Host, unless Live runs on a Host of the same name.
	Run *results.Run
	// Fleet, in place of Run, has runs of several hosts. Each host gets the whole load, and its latest run counts.
	Fleet []results.Header
	// RAM, if 0, is the host's, less the pools that the load does not use.
	// If it is well above Host's memory, the plan is for another host, and takes no setting or limit from Host.
	RAM results.Size
	// Headroom and Growth are shares, such as 0.1.
	Headroom, Growth float64
	// Years, if set, makes Growth yearly, from the month of Start. A zero Start is now.
	Years int
	Start time.Time
	Pages results.Pages // if set, the size to plan for instead of the recommended one
}

// Plan is what a demand needs on each page size of its hosts.
type Plan struct {
	fleet *capacity.Fleet
}

func (d Demand) check() error {
	const mostYears, mostFactor = 30, 1e9
	switch {
	case !(d.Headroom >= 0 && d.Headroom <= 100 && d.Growth >= 0 && d.Growth <= 100):
		return fmt.Errorf("headroom %g and growth %g must be from 0 to 100", d.Headroom, d.Growth)
	case d.Years < 0 || d.Years > mostYears:
		return fmt.Errorf("a plan can look from 0 to %d years ahead, and not %d", mostYears, d.Years)
	case math.Pow(1+d.Growth, float64(d.Years)) > mostFactor:
		return fmt.Errorf("%s a year for %d years is more than a billion times as much; give less growth or fewer years",
			words.ExactPercent(d.Growth), d.Years)
	}
	return nil
}

// NewPlan works the plan out. It changes nothing.
func NewPlan(demand Demand) (*Plan, error) {
	if err := demand.check(); err != nil {
		return nil, err
	}
	if demand.Run != nil {
		demand.Run = completed(demand.Run)
	}
	if demand.Start.IsZero() {
		demand.Start = time.Now()
	}
	plans, err := plansOf(demand)
	if err != nil {
		return nil, err
	}
	if leftOut := len(demand.Fleet) - len(plans); leftOut > 0 {
		plans[0].Warnings = append(plans[0].Warnings, capacity.Superseded(leftOut))
	}
	return &Plan{capacity.NewFleet(plans)}, nil
}

// Write writes the plan as a [Summary] of one screen, or in full as [Text], [Markdown], [HTML] or [JSON].
// Markdown and HTML open with a summary for a reader who is no engineer.
func (p *Plan) Write(w io.Writer, format Format) error {
	switch format {
	case JSON:
		return doc.NewJSONEncoder(w).Encode(plan.JSONOf(p.fleet))
	case Summary:
		return plan.Summary(p.fleet).WriteText(w)
	case Text:
		return plan.Report(p.fleet).WriteText(w)
	}
	return plan.ReportWithBrief(p.fleet).Write(w, doc.Format(format))
}

// ErrUnsafe is from [Plan.Emit]. The load does not fit, or its pool would take over 95% of a host's memory.
// The settings have been written all the same, but commented out.
var ErrUnsafe = emit.ErrUnsafe

// EmitKinds lists the kinds of settings that [Plan.Emit] writes, such as "sysctl".
func EmitKinds() []string { return emit.Kinds() }

// Emit writes settings of one of the [EmitKinds]. It returns the plan's warnings, for which settings have no place.
// The settings are for today's load. Several hosts get a block for each group.
func (p *Plan) Emit(w io.Writer, kind string) (warnings []string, err error) {
	text, warnings, err := emit.ForFleet(kind, p.fleet)
	if _, writeErr := io.WriteString(w, text); writeErr != nil {
		return warnings, writeErr
	}
	return warnings, err
}

// Instructions says where settings go and how to check them, if that kind has no comments in which [Plan.Emit] can.
func (p *Plan) Instructions(kind string) []string {
	if len(p.fleet.Members) > 1 { // The blocks of several hosts always have comments.
		return nil
	}
	block, err := emit.For(kind, p.fleet.Members[0].Plan)
	if err != nil || block.HasComments() {
		return nil
	}
	return block.Instructions
}
