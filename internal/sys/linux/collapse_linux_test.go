package linux

import (
	"errors"
	"slices"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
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

func TestNoCollapseIsLongEnoughForTheKernelToCutIt(t *testing.T) {
	const gib = 1 << 30
	pieces := piecesOf([]vm.Span{{Start: gib / 2, End: 3*gib - 4096}})
	want := []vm.Span{{Start: gib / 2, End: gib}, {Start: gib, End: 2 * gib}, {Start: 2 * gib, End: 3*gib - 4096}}
	if !slices.Equal(pieces, want) {
		t.Errorf("%x", pieces)
	}
}
