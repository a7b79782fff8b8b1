package supervise

import "errors"

// ForbiddingWrapper is for Linux only.
var ForbiddingWrapper []string

// Abandon does nothing: no program is run on Windows.
func Abandon() {}

// Run fails.
func Run(Job, []string) (Outcome, error) {
	return Outcome{}, errors.New("measuring needs Linux, illumos or Solaris")
}
