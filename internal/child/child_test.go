//go:build linux || solaris

package child

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"
)

const testRole Role = "test"

func TestMain(m *testing.M) {
	Serve(testRole, obey)
	os.Exit(m.Run())
}

// obey is the child. It prints two lines and half of a third, and then ends as its input says.
func obey(input []byte, output io.Writer) error {
	fmt.Fprintf(output, "first\nGOGC=%s\nunfinished", os.Getenv("GOGC"))
	switch string(input) {
	case "fail":
		return errors.New("the cause\nand a detail")
	case "die":
		return syscall.Kill(os.Getpid(), syscall.SIGKILL)
	case "hang":
		time.Sleep(time.Hour)
	}
	return nil
}

func TestHowAChildEnds(t *testing.T) {
	failures := map[string]string{
		"succeed": "",
		"fail":    "the process ended with exit status 1: the cause",
		"die": "the process ended with signal: killed: " +
			"the system ran out of memory, or someone killed it; see the kernel's log",
	}
	for input, want := range failures {
		outcome, err := Run(t.Context(), Job{Role: testRole, Input: []byte(input), Timeout: time.Minute})
		if err != nil || outcome.Failure != want {
			t.Errorf("%s: failure = %q, error %v; want %q", input, outcome.Failure, err, want)
		}
		if string(outcome.LastLine) != "GOGC=off" {
			t.Errorf("%s: the last whole line is %q, want GOGC=off", input, outcome.LastLine)
		}
	}
}

func TestAChildThatHangsIsKilled(t *testing.T) {
	outcome, err := Run(t.Context(), Job{Role: testRole, Input: []byte("hang"), Timeout: 50 * time.Millisecond})
	if err != nil || !strings.Contains(outcome.Failure, "killed after 50ms") {
		t.Errorf("failure = %q, error %v", outcome.Failure, err)
	}
}

func TestCancellingIsAnErrorAndNotAFailure(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	outcome, err := Run(ctx, Job{Role: testRole, Input: []byte("hang"), Timeout: time.Minute})
	if !errors.Is(err, context.Canceled) || outcome.Failure != "" {
		t.Errorf("failure = %q, error %v", outcome.Failure, err)
	}
}

func TestAChildCannotStartItsOwnKind(t *testing.T) {
	t.Setenv(roleVariable, string(testRole))
	if _, err := Run(t.Context(), Job{Role: testRole, Timeout: time.Minute}); err == nil {
		t.Error("a program that forgot to call Serve would start copies of itself for ever")
	}
}
