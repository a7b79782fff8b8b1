package cli

import (
	"errors"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/internal/usage"
)

// Message words an error for the command's user. The packages word theirs for a Go programmer, who has no flags.
func Message(err error) string {
	var option *bench.OptionError
	if errors.As(err, &option) {
		return option.Flag + ": " + option.Problem
	}
	return usage.InFlags(err)
}
