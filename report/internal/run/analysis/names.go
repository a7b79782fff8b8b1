package analysis

import (
	"fmt"
	"strconv"

	"github.com/pagebench/pagebench/results"
)

// UsersName returns the name that the user gave a metric, or nothing for one without a name and for any other measure.
func (a *Analysis) UsersName(measure Measure) string {
	if measure.Workload != results.Reported {
		return ""
	}
	name := a.Plan.MetricName(measure.Metric)
	if _, err := strconv.Atoi(name); err == nil {
		return ""
	}
	return fmt.Sprintf("%.30s", name)
}

// NameOf is what tables and lists call a measure.
func (a *Analysis) NameOf(measure Measure) string {
	if name := a.UsersName(measure); name != "" {
		return name
	}
	return measure.Name()
}

// TitleOf names a key in a list that mixes regions and sizes.
func (a *Analysis) TitleOf(key Key) string {
	return fmt.Sprintf("%s, %s on %s", a.NameOf(key.Measure), key.Region, key.Pages)
}
