package advise

import (
	"errors"
	"fmt"

	"github.com/pagebench/pagebench/internal/contract"
)

// CheckStatus is the judgement on a behaviour.
type CheckStatus string

// The statuses. They are spelt out because gccgo 12 crashes on exporting a conversion of the internal ones.
const (
	Pass    CheckStatus = "pass"    // as documented
	Differs CheckStatus = "differs" // otherwise, which is information
	Fail    CheckStatus = "fail"    // otherwise, and pagebench relies on it
	Skipped CheckStatus = "skipped" // it could not be tried here; Observed says why
)

// Check is a behaviour that a manual page of memcntl, mlock or mlockall states.
type Check struct {
	Name      string `json:"name"`
	Statement string `json:"statement"`
	// Documented holds what each manual states, under "illumos", "Interix", "SmartOS" and "CX/UX".
	Documented map[string]string `json:"documented"`
	ReliedOn   bool              `json:"relied_on"`
	Observed   string            `json:"observed"`
	Status     CheckStatus       `json:"status"`
	// Cause is a code that checks share if they were skipped for the same reason, such as "no-such-call".
	Cause string `json:"cause,omitempty"`
}

// Checks lists the behaviours, untried.
func Checks() []Check {
	var checks []Check
	for _, check := range contract.Checks() {
		documented := map[string]string{}
		for manual, stated := range check.Documented() {
			documented[manual] = string(stated)
		}
		checks = append(checks, Check{
			Name:       check.Name,
			Statement:  check.Statement,
			Documented: documented,
			ReliedOn:   check.Relied,
		})
	}
	return checks
}

// Try fills in Observed and Status. It may drop privileges, lock all memory, or start the program
// again, so leave it to bench.Check, which gives each one a process of its own.
func (c *Check) Try() error {
	kernel, supported := system.(contract.Kernel)
	if !supported {
		return errors.New("checking needs Linux, illumos or Solaris")
	}
	for _, check := range contract.Checks() {
		if check.Name != c.Name {
			continue
		}
		observed, err := check.Observe(kernel)
		var setUp *contract.SetUpError
		if errors.As(err, &setUp) {
			c.Cause = setUp.Code
			c.Observed = err.Error()
			c.Status = Skipped
		} else {
			c.Observed = string(observed)
			c.Status = CheckStatus(check.Judge(observed))
		}
		return nil
	}
	return fmt.Errorf("there is no check named %q", c.Name)
}
