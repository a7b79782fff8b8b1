package plan

import (
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

type (
	yearRow struct {
		Year       int              `json:"year"`
		PoolPages  capacity.Amount  `json:"pool_pages"`
		PoolBytes  capacity.Amount  `json:"pool_bytes"`
		PageTables *capacity.Amount `json:"page_table_bytes"`
		Total      capacity.Amount  `json:"total_bytes"`
		Saved      *capacity.Amount `json:"saved_bytes"`
		Fits       bool             `json:"fits"`
	}
	monthRow struct {
		Month capacity.Month `json:"month"`
		Date  *string        `json:"date"` // as 2029-03; null without years
	}
	hostRow struct {
		Host        string                `json:"host"`
		Group       int                   `json:"group"`
		RAM         results.Size          `json:"ram_bytes"`
		Recommended results.Pages         `json:"recommended"`
		Pools       jsonval.List[poolRow] `json:"pools"`
		Fits        bool                  `json:"fits"`
		Full        *monthRow             `json:"stops_fitting"`
		BaseFull    *monthRow             `json:"stops_fitting_on_base"`
		Years       []yearRow             `json:"years"`
	}
)

// JSONOf has the fleet's totals in its years. What is about one host is about the one that runs out first.
func JSONOf(fleet *capacity.Fleet) JSON {
	document := planJSON(fleet)
	isSeveral := len(fleet.Members) > 1
	if fleet.Years > 0 || isSeveral {
		for year := range fleet.Years + 1 {
			totals := capacity.TotalsIn(year, fleet.Members)
			document.Years = append(document.Years, yearRow{
				Year: year, PoolPages: totals.PoolPages, PoolBytes: totals.InPools, PageTables: totals.PageTables,
				Total: totals.Memory, Saved: totals.Saving, Fits: totals.Fitting == len(fleet.Members),
			})
		}
	}
	if !isSeveral {
		return document
	}
	document.Warnings = fleetWarnings(fleet)
	for i, group := range fleet.Groups {
		for _, member := range group {
			document.Hosts = append(document.Hosts, hostRow{
				Host:        member.Host.Name,
				Group:       i + 1,
				RAM:         member.RAM,
				Recommended: member.Chosen.Pages,
				Pools:       poolRows(member.Plan, *member.Chosen),
				Fits:        member.Stages[0].Fits,
				Full:        monthOf(fleet.Outlook, member.Full),
				BaseFull:    monthOf(fleet.Outlook, member.BaseFull),
				Years:       yearRows(member.Stages),
			})
		}
	}
	return document
}

func yearRows(stages []capacity.Stage) (all []yearRow) {
	for year, stage := range stages {
		row := yearRow{
			Year: year, PoolPages: stage.PoolPages(), PoolBytes: stage.InPools(), PageTables: stage.PageTables,
			Total: stage.Memory.Total(), Fits: stage.Fits,
		}
		if stage.PageTables != nil {
			row.Saved = &stage.Saving
		}
		all = append(all, row)
	}
	return all
}

func monthOf(outlook capacity.Outlook, month capacity.Month) *monthRow {
	switch {
	case month == capacity.Never:
		return nil
	case outlook.Years == 0:
		return &monthRow{Month: month}
	}
	return &monthRow{Month: month, Date: new(outlook.Date(month).Format("2006-01"))}
}
