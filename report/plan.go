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
}

// Demand is what to plan for: a shape, or live processes.
type Demand struct {
	Shared, Private []Mappings // mapped once by all processes, and by each
	Processes       uint64
	Live            []results.Process // instead of those three; the root of the tree first

	Host results.Host
	Run  *results.Run // if set, its host replaces Host, and it gives start-up times
	RAM  results.Size // the host's if 0
	// Headroom and Growth are shares, such as 0.1.
	Headroom, Growth float64
	Pages            results.Pages // if set, the size to plan for instead of the recommended one
}

// Plan is what a demand needs on each page size of a host.
type Plan struct {
	plan *capacity.Plan
}

func loadOf(demand Demand) (capacity.Load, error) {
	if len(demand.Live) > 0 {
		return capacity.FromProcesses(demand.Live), nil
	}
	load := capacity.Load{Processes: demand.Processes}
	for _, mappings := range demand.Shared {
		load.Shared = append(load.Shared, capacity.Mappings(mappings))
	}
	for _, mappings := range demand.Private {
		load.Private = append(load.Private, capacity.Mappings(mappings))
	}
	all := slices.Concat(demand.Shared, demand.Private)
	anyEmpty := slices.ContainsFunc(all, func(m Mappings) bool { return m.Bytes == 0 || m.Count == 0 })
	if len(all) == 0 || anyEmpty || load.Processes == 0 {
		return load, errors.New("a demand needs mappings that are not empty, and at least one process")
	}
	return load, nil
}

// NewPlan works the plan out. It changes nothing.
func NewPlan(demand Demand) (*Plan, error) {
	load, err := loadOf(demand)
	if err != nil {
		return nil, err
	}
	plan := &capacity.Plan{Host: demand.Host, Load: load, Headroom: demand.Headroom, Growth: demand.Growth}
	if demand.Run != nil {
		plan.Host = demand.Run.Host
		plan.Measured = analysis.Of(demand.Run)
	}
	plan.RAM = cmp.Or(demand.RAM, plan.Host.MemoryBytes)
	switch {
	case plan.RAM == 0 || plan.Host.BasePageBytes < results.KiB || plan.Host.BasePageBytes > results.MiB:
		return nil, errors.New("the host's memory or base page size is not known; plan from a run that has them")
	case !(demand.Headroom >= 0 && demand.Headroom <= 100 && demand.Growth >= 0 && demand.Growth <= 100):
		return nil, fmt.Errorf("headroom %g and growth %g must be from 0 to 100", demand.Headroom, demand.Growth)
	}
	if err := plan.Work(demand.Pages); err != nil {
		return nil, err
	}
	return &Plan{plan}, nil
}

// Write writes the plan as [Text], [Markdown], [HTML] or [JSON].
func (p *Plan) Write(w io.Writer, format Format) error {
	if format == JSON {
		return writeJSON(w, planJSON(p.plan))
	}
	return writeDocument(w, compose.Plan(p.plan), format)
}

// Emit writes settings of a kind: "sysctl", "cmdline", "systemd", "limits", "kubernetes" or "solaris".
// It returns the plan's warnings, for which settings have no place.
func (p *Plan) Emit(w io.Writer, kind string) (warnings []string, err error) {
	text, err := emit.Settings(emit.Kind(kind), p.plan)
	if err != nil {
		return nil, err
	}
	if emit.Kind(kind).ReservesPool() && p.plan.Pool != p.plan.Chosen {
		warnings = append(warnings, fmt.Sprintf("The plan recommends %s, which needs no pool; these are the settings for %s.",
			p.plan.Chosen.Pages, p.plan.Pool.Pages))
	}
	for _, warning := range p.plan.Warnings {
		warnings = append(warnings, warning.String())
	}
	_, err = io.WriteString(w, text)
	return warnings, err
}
