package linux

import (
	"runtime"
	"testing"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Few test machines have hardware counters, so the same code counts the kernel's page-fault event.
func TestCountingAnEvent(t *testing.T) {
	const pages = 500
	runtime.LockOSThread()
	span, release, err := System{}.Allocate(vm.Request{Region: results.Mmap, Pages: results.Plain.Pages(basePage), Bytes: pages * basePage})
	if err != nil {
		t.Fatal(err)
	}
	faults, err := count(event{kind: 1, config: 2}, func() {
		for memory := span.Bytes(); len(memory) > 0; memory = memory[basePage:] {
			memory[0] = 1
		}
	})
	if release() != nil || err != nil {
		t.Skip("no events here:", err)
	}
	if faults < pages || faults > pages+20 {
		t.Errorf("%d faults for %d pages", faults, pages)
	}
	if _, err := count(event{kind: 1, config: 9999}, func() {}); err == nil {
		t.Error("an event that does not exist was counted")
	}
}
