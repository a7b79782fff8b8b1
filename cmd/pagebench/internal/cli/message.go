package cli

import (
	"errors"
	"strings"

	"github.com/pagebench/pagebench/bench"
)

// flagTerms has the phrases in which the packages' errors name a field or an argument, each with its flag.
var flagTerms = strings.NewReplacer(
	"with Demand.Run", "with --from RUN",
	"with Demand.Pages", "with --pages",
	"with Remote.SSH", "with --ssh",
	"use the kind", "use --emit",
	"or the kind", "or --emit",
)

// Message words an error for the command's user. The packages word theirs for a Go programmer, who has no flags.
func Message(err error) string {
	var option *bench.OptionError
	if errors.As(err, &option) {
		return strings.Replace(err.Error(), option.Error(), option.Flag+": "+option.Problem, 1)
	}
	return flagTerms.Replace(err.Error())
}
