package inspection

import (
	"fmt"
	"time"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/words"
)

func elapsed(reading inspected.Reading) time.Duration {
	took := time.Duration(reading.Seconds * float64(time.Second))
	if took < 10*time.Second {
		return took.Round(100 * time.Millisecond)
	}
	return took.Round(time.Second)
}

// change compares the first reading with the last.
func change(history []inspected.Reading) string {
	if len(history) < 2 {
		return ""
	}
	first, last := history[0], history[len(history)-1]
	between := func(before, after string) string {
		if before == after {
			return "stayed at " + before
		}
		return fmt.Sprintf("went from %s to %s", before, after)
	}
	faults := ""
	if last.Faults != nil {
		faults = fmt.Sprintf(" It had %s.", words.Count(int(*last.Faults), "page fault"))
	}
	return fmt.Sprintf("In %s, the share on large pages %s, and resident memory %s.%s", elapsed(last),
		between(share(first.LargeBytes, first.ResidentBytes), share(last.LargeBytes, last.ResidentBytes)),
		between(first.ResidentBytes.Rounded(), last.ResidentBytes.Rounded()), faults)
}

// historyTable has evenly spaced readings, the first and the last among them.
func historyTable(history []inspected.Reading, most int) doc.Table {
	if len(history) < most {
		most = len(history)
	}
	table := doc.Table{Columns: []string{"after", "resident", "on large pages"}}
	if most > 0 && history[0].Faults != nil {
		table.Columns = append(table.Columns, "faults so far")
	}
	for row := 0; row < most && most > 1; row++ {
		reading := history[row*(len(history)-1)/(most-1)]
		large := fmt.Sprintf("%s (%s)", reading.LargeBytes.Rounded(), share(reading.LargeBytes, reading.ResidentBytes))
		cells := []string{elapsed(reading).String(), reading.ResidentBytes.Rounded(), large}
		if reading.Faults != nil {
			cells = append(cells, fmt.Sprint(*reading.Faults))
		}
		table.Rows = append(table.Rows, cells)
	}
	return table
}
