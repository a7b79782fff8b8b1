package contract

import (
	"errors"
	"fmt"

	"github.com/pagebench/pagebench/internal/sys"
)

// Result is a check and what came of it, as JSON shows it.
type Result struct {
	Name      string `json:"name"`
	Statement string `json:"statement"`
	// Documented holds what each manual states, under "illumos", "Interix", "SmartOS" and "CX/UX".
	Documented map[string]Observation `json:"documented"`
	ReliedOn   bool                   `json:"relied_on"`
	Observed   string                 `json:"observed"`
	Status     Status                 `json:"status"`
	// Cause is a code that checks share if they were skipped for the same reason, such as "no-such-call".
	Cause string `json:"cause,omitempty"`
}

func untried() []Result {
	var checks []Result
	for _, check := range Checks() {
		checks = append(checks, Result{
			Name:       check.Name,
			Statement:  check.Statement,
			Documented: check.Documented(),
			ReliedOn:   check.Relied,
		})
	}
	return checks
}

// try fills in Observed and Status. It may drop privileges, lock all memory, or start the program
// again, so [TryAll] gives each check a process of its own.
func (c *Result) try() error {
	system, supported := interface{}(sys.Native).(kernel)
	if !supported {
		return sys.ErrUnsupported
	}
	for _, check := range Checks() {
		if check.Name != c.Name {
			continue
		}
		observed, err := check.Observe(system)
		var setUp *SetUpError
		if errors.As(err, &setUp) {
			c.Cause = setUp.Code
			c.Observed = err.Error()
			c.Status = Skipped
		} else {
			c.Observed = string(observed)
			c.Status = check.Judge(observed)
		}
		return nil
	}
	return fmt.Errorf("there is no check named %q", c.Name)
}
