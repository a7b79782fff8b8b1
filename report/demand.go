package report

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// latestOfEachHost keeps the order in which the hosts first appear.
func latestOfEachHost(headers []results.Header) (latest []results.Header) {
	for _, runs := range lists.GroupBy(headers, func(header results.Header) string { return header.Host.Name }) {
		latest = append(latest, slices.MaxFunc(runs, func(a, b results.Header) int { return a.Started.Compare(b.Started) }))
	}
	return latest
}

// plansOf works out one plan for each host of the demand.
func plansOf(demand Demand) ([]*capacity.Plan, error) {
	if len(demand.Fleet) == 0 {
		plan := singlePlan(demand)
		return []*capacity.Plan{plan}, work(plan, demand)
	}
	var plans []*capacity.Plan
	for _, header := range latestOfEachHost(demand.Fleet) {
		plan := planForRun(demand, header.Host)
		if err := work(plan, demand); err != nil {
			return nil, fmt.Errorf("%s: %w", header.Host.Name, err)
		}
		plans = append(plans, plan)
	}
	return plans, nil
}

func singlePlan(demand Demand) *capacity.Plan {
	switch {
	case demand.Run != nil:
		plan := planForRun(demand, demand.Run.Host)
		plan.Measured = analysis.Of(demand.Run)
		return plan
	case capacity.IsLargerHost(demand.RAM, demand.Host):
		return &capacity.Plan{Host: capacity.HypotheticalHost(demand.Host, demand.RAM), HostSource: capacity.Hypothetical}
	}
	return &capacity.Plan{Host: demand.Host}
}

func planForRun(demand Demand, host results.Host) *capacity.Plan {
	// On the run's own host, a live tree must be seen together with the pools as they are now.
	if len(demand.Live) > 0 && host.Name == demand.Host.Name {
		return &capacity.Plan{Host: demand.Host}
	}
	return &capacity.Plan{Host: host, HostSource: capacity.RunFile}
}

// work fills in a plan that has only its host.
func work(plan *capacity.Plan, demand Demand) (err error) {
	plan.RAM = demand.RAM
	plan.RAMGiven = demand.RAM > 0
	plan.Headroom = demand.Headroom
	plan.Outlook = outlookOf(demand)
	if demand.Years == 0 {
		plan.Growth = demand.Growth
	}
	for _, holder := range demand.Holders {
		if holder.Orphan && plan.HostSource == capacity.Local {
			plan.Orphans = append(plan.Orphans, holder)
		}
	}
	basePage := plan.Host.BasePageBytes
	if max(plan.RAM, plan.Host.MemoryBytes) == 0 || basePage < results.KiB || basePage > results.MiB {
		return errors.New("the host's memory or base page size is not known; plan from a run that has them")
	}
	plan.Load, err = loadOf(demand, plan.Host)
	if err != nil {
		return err
	}
	return plan.Work(demand.Pages)
}

func outlookOf(demand Demand) capacity.Outlook {
	if demand.Years == 0 {
		return capacity.Outlook{}
	}
	return capacity.Outlook{Years: demand.Years, YearlyGrowth: demand.Growth, Start: demand.Start}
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
