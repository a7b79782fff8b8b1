package capacity

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// Outlook is how a load grows from now on. The zero value looks no further than today.
type Outlook struct {
	Years        int
	YearlyGrowth float64 // of every mapping, compounded
	Start        time.Time
}

// Month counts from the outlook's start, which is month 0.
type Month int

// Never is the month in which a load stops fitting, if it fits to the end of the outlook.
const Never Month = math.MaxInt32

// MonthsInYear converts years to a Month.
const MonthsInYear = 12

// End returns the last month.
func (o Outlook) End() Month { return Month(MonthsInYear * o.Years) }

// Factor returns how many times as large the load is in a month.
func (o Outlook) Factor(month Month) float64 {
	return math.Pow(1+o.YearlyGrowth, float64(month)/MonthsInYear)
}

// Date returns the first day of a month.
func (o Outlook) Date(month Month) time.Time {
	return time.Date(o.Start.Year(), o.Start.Month()+time.Month(month), 1, 0, 0, 0, 0, time.UTC)
}

// Stage is a load on one page size in one month.
type Stage struct {
	Option
	Room Amount
	Fits bool
	// Saving is how much less memory it needs than on the base size; it may be negative.
	Saving Amount
}

// IsTight reports whether the stage fits, but with almost nothing left for the kernel and the file cache.
func (s Stage) IsTight() bool {
	const mostUsed = 0.95
	return s.Fits && s.Memory.Total().Float() > mostUsed*s.Room.Float()
}

// in returns the plan as it will be in a month, without its options.
func (p *Plan) in(month Month) *Plan {
	later := *p
	later.Growth = (1+p.Growth)*p.Outlook.Factor(month) - 1
	return &later
}

// StageIn works out the load on the pages in a month.
func (p *Plan) StageIn(month Month, pages results.Pages) Stage {
	later := p.in(month)
	option := later.needOn(pages)
	saving := later.needOn(p.basePages()).cost().Minus(option.cost())
	return Stage{Option: option, Room: later.Room(option), Fits: later.Fits(option), Saving: saving}
}

// Years returns the stage of today, and of each year's end.
func (p *Plan) Years(pages results.Pages) []Stage {
	stages := make([]Stage, p.Outlook.Years+1)
	for year := range stages {
		stages[year] = p.StageIn(Month(MonthsInYear*year), pages)
	}
	return stages
}

// RunsOut returns the first month in which the load does not fit on the pages, or Never.
// A load only grows, so a binary search finds it.
func (p *Plan) RunsOut(pages results.Pages) Month {
	end := p.Outlook.End()
	first := Month(sort.Search(int(end)+1, func(month int) bool {
		later := p.in(Month(month))
		return !later.Fits(later.needOn(pages))
	}))
	if first > end {
		return Never
	}
	return first
}

// littleToSpare is the warning for the first year that is tight.
type littleToSpare struct {
	year       int
	need, room Amount
}

func (p *Plan) ofSpareMemory(option Option) []finding.Finding {
	years := p.Years(option.Pages)
	year := slices.IndexFunc(years, Stage.IsTight)
	if year < 0 {
		return nil
	}
	return []finding.Finding{littleToSpare{year, years[year].Memory.Total(), years[year].Room}}
}

func (littleToSpare) Code() finding.Code { return littleToSpareCode }

func (w littleToSpare) String() string {
	when := "It fits"
	if w.year > 0 {
		when = fmt.Sprintf("Year %d fits", w.year)
	}
	return fmt.Sprintf("%s with almost nothing to spare: %s of %s. The kernel and the file cache need memory too; "+
		"--headroom keeps some back.", when, w.need.Rounded(), w.room.Rounded())
}
