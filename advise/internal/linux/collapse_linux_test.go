package linux

import (
	"errors"
	"syscall"
	"testing"
)

func TestOnlyABusyCollapseIsRepeated(t *testing.T) {
	for name, answers := range map[string][]error{
		"done at once":      {nil},
		"busy for a moment": {syscall.EAGAIN, syscall.EAGAIN, nil},
		"pinned":            {syscall.EAGAIN, syscall.EAGAIN, syscall.EAGAIN},
		"no large page":     {syscall.ENOMEM},
	} {
		calls := 0
		err := whileBusy(func() error {
			calls++
			return answers[(calls-1)%len(answers)]
		})
		if calls != len(answers) || !errors.Is(err, answers[len(answers)-1]) {
			t.Errorf("%s: %v after %d calls", name, err, calls)
		}
	}
}
