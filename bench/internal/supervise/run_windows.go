package supervise

import "errors"

// Abandon does nothing: no program is run on Windows.
func Abandon() {}

// Run fails.
func Run(Job, []string) (Outcome, error) {
	return Outcome{}, errors.New("measuring needs Linux, illumos or Solaris")
}
