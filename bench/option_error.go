package bench

import (
	"fmt"
	"regexp"
)

// OptionError is a request that cannot be met as it stands. Its message names the Go field that is at fault.
// Its own fields say the same in the command's terms.
type OptionError struct {
	Flag    string
	Problem string
}

func (e *OptionError) Error() string {
	return flagName.ReplaceAllStringFunc(e.Flag+": "+e.Problem, func(flag string) string {
		if field, isKnown := fieldOfFlag[flag]; isKnown {
			return field
		}
		return flag
	})
}

func badOption(flag, format string, values ...interface{}) error {
	return &OptionError{Flag: flag, Problem: fmt.Sprintf(format, values...)}
}

var flagName = regexp.MustCompile(`--[a-z][a-z-]*`)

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

	"--host": "Remote.Destination",
}
