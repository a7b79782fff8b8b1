//go:build !windows

package supervise

import (
	"os"
	"testing"
)

func TestAWaitThatFailsIsNoSuccess(t *testing.T) {
	status, _, err := waitFor(os.Getpid()) // No process is its own child.
	if problem := problemOf(status, err); problem != "could not be waited for: no child processes" {
		t.Errorf("the problem is %q", problem)
	}
}
