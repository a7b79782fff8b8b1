//go:build !windows

package supervise

import (
	"os"
	"testing"
)

func TestAWaitThatFailsIsNoSuccess(t *testing.T) {
	status, _, err := waitFor(os.Getpid()) // No process is its own child.
	failure := new(step).failureOf(status, err)
	if failure == nil || failure.Problem != "could not be waited for: no child processes" {
		t.Errorf("the failure is %+v", failure)
	}
}
