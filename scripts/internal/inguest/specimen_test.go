//go:build integration && linux

package inguest

import (
	"bufio"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

var specimenFile = must(filepath.Abs("specimen"))

// specimen is scripts/testdata/specimen.c, run by an ordinary user.
type specimen struct {
	*exec.Cmd
	input  io.WriteCloser
	output *bufio.Reader
	errors strings.Builder
}

func newSpecimen(t *testing.T, steps string) *specimen {
	t.Helper()
	only(t, "amd64")
	s := &specimen{Cmd: exec.Command(specimenFile, strings.Fields(steps)...)}
	s.SysProcAttr = new(syscall.SysProcAttr)
	s.Stderr = &s.errors
	asNobody(s.Cmd)
	return s
}

// reachesHold starts it, and reports whether it got to its step "hold" in that time.
func (s *specimen) reachesHold(t *testing.T, patience time.Duration) bool {
	t.Helper()
	s.input = must(s.StdinPipe())
	s.output = bufio.NewReader(must(s.StdoutPipe()))
	if err := s.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.finish() }) // Most tests have ended it already.
	stuck := time.AfterFunc(patience, func() { _ = s.Process.Kill() })
	defer stuck.Stop()
	line, _ := s.output.ReadString('\n')
	if line == "" {
		_ = s.finish()
	}
	return line != ""
}

func (s *specimen) start(t *testing.T) *specimen {
	t.Helper()
	// On a busy host, an emulated guest can need many seconds to fill a hundred megabytes.
	if !s.reachesHold(t, 2*time.Minute) {
		t.Fatalf("%v: %s, %s", s.Args, s.ProcessState, &s.errors)
	}
	return s
}

// next lets it go on to the next step that waits, and returns what it prints there.
func (s *specimen) next(t *testing.T) string {
	t.Helper()
	must(s.input.Write([]byte("\n")))
	return must(s.output.ReadString('\n'))
}

// finish lets it take its remaining steps.
func (s *specimen) finish() error {
	_ = s.input.Close()
	return s.Wait()
}
