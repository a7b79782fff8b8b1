package supervise

import "errors"

// EndTree does nothing: no program is run on Windows.
func EndTree() {}

// Run fails.
func Run(Job, []string) (Outcome, error) {
	return Outcome{}, errors.New("measuring needs Linux, illumos or Solaris")
}
