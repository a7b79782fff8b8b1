package report

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/capacity"
	"github.com/pagebench/pagebench/report/internal/compose"
	"github.com/pagebench/pagebench/report/internal/emit"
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
	RAM results.Size // if 0, the host's, less the pools that the load does not use
	// Headroom and Growth are shares, such as 0.1.
	Headroom, Growth float64
	Pages            results.Pages // if set, the size to plan for instead of the recommended one
}

// Plan is what a demand needs on each page size of a host.
type Plan struct {
	plan *capacity.Plan
}

func loadOf(demand Demand, host results.Host) (capacity.Load, error) {
	if len(demand.Live) > 0 {
		return capacity.FromProcesses(demand.Live, host), nil
	}
	load := capacity.Load{Processes: demand.Processes, Nodes: slices.Compact(slices.Sorted(slices.Values(demand.Nodes)))}
	for _, node := range load.Nodes {
		if !slices.ContainsFunc(host.Nodes, func(known results.Node) bool { return known.ID == node && known.MemoryBytes > 0 }) {
			return load, fmt.Errorf("the host has no node %d with memory; pagebench host lists its nodes", node)
		}
	}
	for i, mappings := range slices.Concat(demand.Shared, demand.Private) {
		load.Areas = append(load.Areas, capacity.Area{
			Bytes:  mappings.Bytes,
			Count:  mappings.Count,
			Shared: i < len(demand.Shared),
			Pages:  mappings.Pages,
			Nodes:  load.Nodes,
		})
	}
	anyEmpty := load.Has(func(area capacity.Area) bool { return area.Bytes == 0 || area.Count == 0 })
	if len(load.Areas) == 0 || anyEmpty || load.Processes == 0 {
		return load, errors.New("a demand needs mappings that are not empty, and at least one process")
	}
	return load, nil
}

// NewPlan works the plan out. It changes nothing.
func NewPlan(demand Demand) (*Plan, error) {
	plan := &capacity.Plan{
		Host:     demand.Host,
		RAM:      demand.RAM,
		RAMGiven: demand.RAM > 0,
		Headroom: demand.Headroom,
		Growth:   demand.Growth,
	}
	if demand.Run != nil {
		plan.Measured = analysis.Of(demand.Run)
		// On the run's own host, a live tree must be seen together with the pools as they are now.
		if len(demand.Live) == 0 || demand.Run.Host.Name != demand.Host.Name {
			plan.Host = demand.Run.Host
			plan.Elsewhere = true
		}
	}
	for _, holder := range demand.Holders {
		if holder.Orphan && !plan.Elsewhere {
			plan.Orphans = append(plan.Orphans, holder)
		}
	}
	basePage := plan.Host.BasePageBytes
	switch {
	case cmp.Or(plan.RAM, plan.Host.MemoryBytes) == 0 || basePage < results.KiB || basePage > results.MiB:
		return nil, errors.New("the host's memory or base page size is not known; plan from a run that has them")
	case !(demand.Headroom >= 0 && demand.Headroom <= 100 && demand.Growth >= 0 && demand.Growth <= 100):
		return nil, fmt.Errorf("headroom %g and growth %g must be from 0 to 100", demand.Headroom, demand.Growth)
	}
	var err error
	plan.Load, err = loadOf(demand, plan.Host)
	if err != nil {
		return nil, err
	}
	if err := plan.Work(demand.Pages); err != nil {
		return nil, err
	}
	return &Plan{plan}, nil
}

// Write writes the plan as a [Summary] of one screen, or in full as [Text], [Markdown], [HTML] or [JSON].
func (p *Plan) Write(w io.Writer, format Format) error {
	switch format {
	case JSON:
		return writeJSON(w, planJSON(p.plan))
	case Summary:
		return compose.PlanSummary(p.plan).WriteText(w)
	}
	return writeDocument(w, compose.Plan(p.plan), format)
}

// Emit writes settings of a kind: "sysctl", "sysfs", "cmdline", "tmpfiles", "tuned", "systemd", "limits", "kubernetes"
// or "solaris". It returns the plan's warnings, for which settings have no place.
func (p *Plan) Emit(w io.Writer, kind string) (warnings []string, err error) {
	block, err := emit.For(emit.Kind(kind), p.plan)
	if err != nil {
		return nil, err
	}
	_, err = io.WriteString(w, block.Text())
	return block.Warnings, err
}

// Instructions says where settings go and how to check them, if that kind has no comments in which [Plan.Emit] can.
func (p *Plan) Instructions(kind string) []string {
	block, err := emit.For(emit.Kind(kind), p.plan)
	if err != nil || block.HasComments() {
		return nil
	}
	return block.Instructions
}
