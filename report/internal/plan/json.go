package plan

import (
	"cmp"

	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

type (
	extrapolation struct {
		Seconds jsonval.Number `json:"seconds"`
		jsonval.Bounds
	}
	poolRow struct {
		Pages   results.Pages   `json:"pages"`
		Need    capacity.Amount `json:"pool_pages"`
		Present capacity.Amount `json:"present_pages"`
		Held    capacity.Amount `json:"held_pages"`
		Others  capacity.Amount `json:"others_pages"`
		Orphans capacity.Amount `json:"orphan_pages"` // a part of Others
		// Setting has the headroom. For a load that is bound to nodes it is the sum of ByNode, and no use by itself.
		Setting capacity.Amount                  `json:"setting_pages"`
		ByNode  jsonval.List[capacity.NodeShare] `json:"setting_pages_by_node"`
	}
	optionRow struct {
		Pages         results.Pages                    `json:"pages"`
		PageTables    *capacity.Amount                 `json:"page_table_bytes"`
		Expected      *capacity.Amount                 `json:"expected_page_table_bytes"`
		PoolPages     capacity.Amount                  `json:"pool_pages"`
		ByNode        jsonval.List[capacity.NodeShare] `json:"pool_pages_by_node"`
		Pools         jsonval.List[poolRow]            `json:"pools"`
		HeadroomPages capacity.Amount                  `json:"headroom_pool_pages"`
		Waste         capacity.Amount                  `json:"waste_bytes"`
		Memlock       capacity.Amount                  `json:"memlock_bytes"`
		Total         capacity.Amount                  `json:"total_bytes"`
		Fits          bool                             `json:"fits"`
		MostProcesses *uint64                          `json:"most_processes"` // null for any number
		Touch         *extrapolation                   `json:"extrapolated_touch"`
		Lock          *extrapolation                   `json:"extrapolated_lock"`
		Years         []yearRow                        `json:"years,omitempty"`
		Full          *monthRow                        `json:"stops_fitting"`
	}
	mappingRow struct {
		Name      string                         `json:"name"`
		Shared    bool                           `json:"shared"`
		Bytes     results.Size                   `json:"bytes"`
		Processes int                            `json:"processes"`
		Data      map[results.Pages]results.Size `json:"data_bytes"`
		Eligible  bool                           `json:"eligible_for_pool"`
	}
	warningRow struct {
		Code finding.Code `json:"code"`
		Text string       `json:"text"`
	}
	// JSON is a plan, for scripts.
	JSON struct {
		Answer      string                   `json:"answer"`
		Recommended results.Pages            `json:"recommended"`
		Reasons     jsonval.List[string]     `json:"reasons"`
		Host        string                   `json:"host"`
		Processes   uint64                   `json:"processes"`
		RAM         results.Size             `json:"ram_bytes"`
		Unusable    capacity.Amount          `json:"unusable_pool_bytes"`
		Headroom    jsonval.Number           `json:"headroom"`
		Growth      jsonval.Number           `json:"growth"`
		Options     jsonval.List[optionRow]  `json:"options"`
		Mappings    jsonval.List[mappingRow] `json:"mappings"`
		Warnings    jsonval.List[warningRow] `json:"warnings"`
		Assumptions jsonval.List[string]     `json:"assumptions"`
		Years       []yearRow                `json:"years,omitempty"`
		Hosts       []hostRow                `json:"hosts,omitempty"`
	}
)

func planJSON(fleet *capacity.Fleet) JSON {
	plan := fleet.Members[0].Plan
	document := JSON{
		Answer:      headline(fleet),
		Recommended: plan.Chosen.Pages,
		Reasons:     reasons(plan),
		Assumptions: assumptions(fleet),
		Host:        plan.Host.Name,
		Processes:   plan.Load.Processes,
		RAM:         plan.RAM,
		Unusable:    plan.Unusable(*plan.Chosen),
		Headroom:    jsonval.Number(plan.Headroom),
		Growth:      jsonval.Number(cmp.Or(plan.Growth, plan.Outlook.YearlyGrowth)),
	}
	for _, option := range plan.Options {
		startUp := func(workload results.Workload) *extrapolation {
			if seconds, measured := plan.StartUp(option, workload); measured {
				return &extrapolation{jsonval.Number(seconds.Value), jsonval.BoundsOf(seconds)}
			}
			return nil
		}
		var ownPool results.Size
		if option.Pages.Mechanism() == results.Hugetlb {
			ownPool = option.Pages.Size()
		}
		row := optionRow{
			Pages:         option.Pages,
			PageTables:    option.PageTables,
			Expected:      option.Expected,
			PoolPages:     option.PoolPages(),
			ByNode:        plan.NeedByNode(option, ownPool),
			Pools:         poolRows(plan, option),
			HeadroomPages: option.PoolPages().Share(plan.Headroom),
			Waste:         option.Waste,
			Memlock:       option.Memlock,
			Total:         option.Memory.Total(),
			Fits:          plan.Fits(option),
			MostProcesses: &option.MostProcesses,
			Touch:         startUp(results.Touch),
			Lock:          startUp(results.Lock),
		}
		row.Full = monthOf(plan.Outlook, plan.RunsOut(option.Pages))
		if plan.Outlook.Years > 0 {
			row.Years = yearRows(plan.Years(option.Pages))
		}
		if option.MostProcesses == capacity.Unbounded {
			row.MostProcesses = nil
		}
		document.Options = append(document.Options, row)
	}
	if live := plan.Load.Live; live != nil {
		for _, entry := range live.Entries {
			row := mappingRow{entry.Name, entry.Shared, entry.Bytes, entry.Processes, entry.Data, plan.MayUsePool(entry)}
			document.Mappings = append(document.Mappings, row)
		}
	}
	for _, warning := range plan.Warnings {
		document.Warnings = append(document.Warnings, warningRow{Code: warning.Code(), Text: warning.String()})
	}
	return document
}

func poolRows(plan *capacity.Plan, option capacity.Option) (all jsonval.List[poolRow]) {
	for i, pool := range plan.Reservations(option) {
		row := poolRow{
			Pages:   results.Hugetlb.Pages(pool.Page),
			Need:    option.Pools[i].Pages(),
			Present: pool.Present,
			Held:    pool.Held,
			Others:  pool.Others,
			Orphans: pool.Orphans,
			Setting: pool.Total(),
		}
		for _, node := range pool.Nodes {
			row.ByNode = append(row.ByNode, capacity.NodeShare{Node: node.Node, Pages: node.Setting()})
		}
		all = append(all, row)
	}
	return all
}
