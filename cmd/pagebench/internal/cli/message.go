package cli

import (
	"errors"
	"strings"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/internal/usage"
)

// Message words an error for the command's user. The packages word theirs for a Go programmer, who has no flags.
func Message(err error) string {
	var option *bench.OptionError
	if errors.As(err, &option) {
		return strings.Replace(err.Error(), option.Error(), option.Flag+": "+option.Problem, 1)
	}
	return strings.Replace(usage.InFlags(err), "with Remote.SSH", "with --ssh", 1)
}
