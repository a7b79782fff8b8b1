//go:build integration && linux

package inguest

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

func inspectAsNobody(t *testing.T, s *specimen) (found inspected.Inspection) {
	t.Helper()
	stdout, _ := finish(t, asNobody(command(fmt.Sprint("inspect --format json ", s.Process.Pid))), 0)
	if err := json.Unmarshal([]byte(stdout), &found); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestInspectsCommandGivesLargePages(t *testing.T) {
	for _, test := range []struct {
		enabled, steps string
		cause          results.MappingCause
	}{
		{"madvise", "anon=60", results.NotAdvised},
		{"never", "anon=60", results.HostOff},
		{"never", "anon=60,advise", results.HostOff},
		{"madvise", "shared=60,advise", results.ShmemOff},
		{"madvise", "shared=60", results.ShmemOff},
		{"madvise", "sysv=60", results.ShmemOff},
	} {
		t.Run(test.enabled+" "+test.steps, func(t *testing.T) {
			set(t, thpDir+"enabled", test.enabled)
			diagnosis := inspectAsNobody(t, newSpecimen(t, test.steps+" hold").start(t)).Groups[0].Diagnosis
			value, file, found := strings.Cut(strings.TrimPrefix(diagnosis.Command, "echo "), " | sudo tee ")
			if diagnosis.Cause != test.cause || !found {
				t.Fatalf("%+v", diagnosis)
			}
			set(t, file, value)
			after := inspectAsNobody(t, newSpecimen(t, test.steps+" hold").start(t)).Groups[0]
			if after.LargeBytes != 60*results.MiB || after.Diagnosis != nil {
				t.Errorf("after %s: %+v", diagnosis.Command, after)
			}
		})
	}
}

func TestInspectShowsSmallTHPOnlyToRoot(t *testing.T) {
	s := newSpecimen(t, "anon=60 hold")
	set(t, thpDir+"enabled", "madvise")
	set(t, thpDir+"hugepages-64kB/enabled", "always")
	line := fmt.Sprint("inspect ", s.start(t).Process.Pid)
	asRoot, _ := finish(t, command(line), 0)
	asOwner, _ := finish(t, asNobody(command(line)), 0)
	if !strings.Contains(asRoot, "Large pages (thp:64K) hold 9") || !strings.Contains(asOwner,
		"could not be seen without root, and") {
		t.Errorf("%s\n%s", asRoot, asOwner)
	}
}

func TestInspectCountsAPoolsSegmentOnce(t *testing.T) {
	s := newSpecimen(t, "shared=40,pool forks=3 hold")
	set(t, pool2M, "20")
	if found := inspectAsNobody(t, s.start(t)); found.Large["hugetlb:2M"] != 40*results.MiB || found.Processes != 4 {
		t.Errorf("%d processes, with %v", found.Processes, found.Large)
	}
	_ = s.finish() // The pool can shrink only once it is free.
}

// One page in each block is enough for khugepaged to fill it.
func TestAWatchSeesKhugepagedBloatASparseMapping(t *testing.T) {
	s := newSpecimen(t, "anon=40,sparse advise-last hold")
	set(t, thpDir+"enabled", "madvise")
	set(t, thpDir+"khugepaged/scan_sleep_millisecs", "2000")
	stdout, _ := finish(t, command(fmt.Sprint("inspect --watch 12s --format json ", s.start(t).Process.Pid)), 0)
	var found inspected.Inspection
	if err := json.Unmarshal([]byte(stdout), &found); err != nil {
		t.Fatal(err)
	}
	first, last := found.History[0], found.History[len(found.History)-1]
	if last.LargeBytes <= first.LargeBytes || last.ResidentBytes-first.ResidentBytes < (last.LargeBytes-first.LargeBytes)*9/10 {
		t.Errorf("history = %+v", found.History)
	}
}

func TestInspectExplainsWhatItCannotRead(t *testing.T) {
	for line, want := range map[string]string{"inspect 2": "is a kernel thread", "inspect 1": "belongs to another user"} {
		if _, stderr := finish(t, asNobody(command(line)), 2); !strings.Contains(stderr, want) {
			t.Errorf("%s: %s", line, stderr)
		}
	}
}
