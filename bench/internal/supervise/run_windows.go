package supervise

import "errors"

// ForbiddingWrapper is for Linux only.
var ForbiddingWrapper []string

// Run fails.
func Run(Job, []string, Link) (Outcome, error) {
	return Outcome{}, errors.New("measuring needs Linux, illumos or Solaris")
}
