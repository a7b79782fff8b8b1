//go:build gc && (linux || solaris)

package main

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
)

// Both segments have been removed, and on illumos they then have the same id.
func TestPlanOfALiveProcessCountsEachSegment(t *testing.T) {
	stdout, _ := expect(t, cli.Done, fmt.Sprintf("plan --format json --pid %d", startSpecimen(t, "segments")))
	var plan struct {
		Mappings []struct {
			Shared bool
			Bytes  results.Size
		}
	}
	if err := json.Unmarshal([]byte(stdout), &plan); err != nil {
		t.Fatal(err)
	}
	var segments []results.Size
	for _, mapping := range plan.Mappings {
		if mapping.Shared {
			segments = append(segments, mapping.Bytes)
		}
	}
	if fmt.Sprint(segments) != "[16M 8M]" {
		t.Errorf("the segments are %v:\n%s", segments, stdout)
	}
}
