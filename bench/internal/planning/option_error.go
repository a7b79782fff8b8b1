package planning

import (
	"fmt"
)

// OptionError is a request that cannot be met as it stands. Its message names the Go field that is at fault,
// and Flag is the command's name for that.
type OptionError struct {
	Flag    string
	Problem string
}

func (e *OptionError) Error() string {
	if field, isKnown := fieldOfFlag[e.Flag]; isKnown {
		return field + ": " + e.Problem
	}
	return e.Flag + ": " + e.Problem
}

// BadOption returns an *[OptionError].
func BadOption(flag, format string, values ...interface{}) error {
	return &OptionError{Flag: flag, Problem: fmt.Sprintf(format, values...)}
}

var fieldOfFlag = map[string]string{
	"--regions":    "Options.Regions",
	"--pages":      "Options.Pages",
	"--workloads":  "Options.Workloads",
	"--size":       "Options.Size",
	"--rounds":     "Options.Rounds",
	"--dir":        "Options.Dir",
	"--cpu":        "Options.CPU",
	"--node":       "Options.Node",
	"--threads":    "Options.Threads",
	"--budget":     "Options.Budget",
	"--tune-host":  "Options.TuneHost",
	"--period":     "Options.Period",
	"--stall":      "Options.StallLimit",
	"--time-limit": "Options.TimeLimit",

	"--metric":           "Program.Metric",
	"--higher-is-better": "Program.HigherIsBetter",
	"--input":            "Program.Input",
	"--variant":          "Program.Variants",
	"--variant-host":     "Program.Variants",
	"--text":             "Program.Text",
	"--server":           "Program.Server",
	"--limit":            "Program.Limits",
}
