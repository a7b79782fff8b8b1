//go:build gc && (linux || solaris)

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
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

func TestPlanTakesSeveralRunsOrAFolder(t *testing.T) {
	folder := t.TempDir()
	run, err := os.ReadFile("../../results/testdata/version-2.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	hostName := regexp.MustCompile(`"host":\{"name":"[^"]*"`)
	for _, name := range []string{"a", "b"} {
		renamed := hostName.ReplaceAll(run, []byte(`"host":{"name":"`+name+`"`))
		if err := os.WriteFile(filepath.Join(folder, name+".jsonl"), renamed, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, from := range []string{"DIR", "DIR/a.jsonl --from DIR/b.jsonl", "DIR/a.jsonl DIR/b.jsonl"} {
		stdout, _ := expect(t, cli.Done, "plan --shared 1G --processes 200 --from "+strings.ReplaceAll(from, "DIR", folder))
		if !strings.Contains(stdout, "these 2 hosts") {
			t.Errorf("--from %s:\n%s", from, stdout)
		}
	}
}

func TestPlanWarnsOfABareNumber(t *testing.T) {
	stdout, stderr := expect(t, cli.Done, "plan --shared 8192 --processes 500")
	if !strings.Contains(stderr, "Did you mean 8192M?") || !strings.Contains(stdout, "nothing needs reserving") {
		t.Errorf("%s%s", stderr, stdout)
	}
}

func TestSettingsThatAreNotSafeAreCommentsAndExitWith3(t *testing.T) {
	stdout, stderr := expect(t, cli.NotMeasured,
		"plan --shared 64G --ram 64G --emit sysctl --from ../../results/testdata/version-2.jsonl")
	contains(t, stderr, "commented out")
	for line := range strings.Lines(stdout) {
		if !strings.HasPrefix(line, "#") {
			t.Errorf("a live line: %s", line)
		}
	}
}
