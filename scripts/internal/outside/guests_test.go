//go:build integration && linux

package outside

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func guest(arch, commands string) *exec.Cmd {
	return exec.Command(filepath.Join(repo, "scripts/guest"), append([]string{arch}, strings.Fields(commands)...)...)
}

// wantJumpsOn checks that itlb was verified on each of those pages.
func wantJumpsOn(t *testing.T, file string, wanted ...results.Pages) {
	t.Helper()
	run := must(results.ReadFile(file))
	for _, pages := range wanted {
		isVerified := func(trial results.Trial) bool {
			return trial.Region == results.Text && trial.Pages == pages && trial.Failure == "" && len(trial.Samples) > 0 &&
				trial.Samples[0].Workload == results.ITLB && trial.Samples[0].Obtained >= results.MinObtained
		}
		if !slices.ContainsFunc(run.Trials, isVerified) {
			t.Errorf("no jumps on %s: %s", pages, finish(t, pagebench("report", file), 0))
		}
	}
}

func TestGuestOnSPARCBesideTwoOthers(t *testing.T) {
	t.Chdir(t.TempDir())
	output := finish(t, guest("sparc64", "host ; run --tune-host --size 16M --rounds 1 -o sparc64.jsonl ; restore ; check ; "+
		"inspect 1 ; run --regions mmap --workloads jitter,jitter-cold,jitter-onfault,jitter-fork --size 16M --period 20ms "+
		"--rounds 1 -o jitter.jsonl ; run --tune-host --workloads itlb --size 16M --rounds 1 -o itlb.jsonl"), 0)
	wantJumpsOn(t, "itlb.jsonl", "8K", "thp:8M", "hugetlb:8M")
	check(t, os.Remove("itlb.jsonl"))
	contains(t, output, "Nothing to restore.", "0 fail", "Copy the run file", "MMU cannot serve it", "resident in init (1)",
		"program text")
	contains(t, finish(t, pagebench("report jitter.jsonl"), 0), "had no page fault",
		"jitter-cold 8K 2048", "jitter-onfault 8K 2048", "jitter-fork 8K 2048", "jitter-fork thp:8M")
	check(t, os.Remove("jitter.jsonl")) // The folder is reported on below, with one run for each host.
	run := runsMatching("sparc64.jsonl")[0]
	if !run.Host.Emulated || run.Host.BasePageBytes != 8*results.KiB {
		t.Errorf("host = %+v", run.Host)
	}
	finish(t, guest("arm64", "run --tune-host --regions mmap --size 8M --rounds 1 -o arm64.jsonl"), 0)
	finish(t, pagebench("run --regions mmap --pages default,4K,thp:2M --size 8M --rounds 6 -o here.jsonl"), 0)

	var report struct {
		Figures []struct {
			Run                     int
			Region, Pages, Workload string
			Counted                 bool
		}
		Skipped []struct {
			Run           int
			Pages, Reason string
		}
		Recommendations []struct{ Run int }
	}
	check(t, json.Unmarshal([]byte(finish(t, pagebench("report sparc64.jsonl arm64.jsonl here.jsonl --format json"), 0)),
		&report))
	var verified, explained []string
	for _, figure := range report.Figures {
		if figure.Run == 0 && figure.Counted && figure.Workload == "chase" {
			verified = append(verified, figure.Region+" "+figure.Pages)
			explained = append(explained, figure.Pages)
		}
	}
	cases := []string{"heap 8K", "stack 8K", "mmap 8K", "heap thp:8M", "stack thp:8M", "mmap thp:8M", "mmap hugetlb:8M"}
	for _, arm := range cases {
		if !slices.Contains(verified, arm) {
			t.Errorf("%s is not among the verified: %v", arm, verified)
		}
	}
	for _, skip := range report.Skipped {
		if skip.Run == 0 && !strings.Contains(skip.Reason, "cannot be hugetlb") &&
			!strings.Contains(skip.Reason, "trial failed") {
			explained = append(explained, skip.Pages)
		}
	}
	for _, size := range run.Host.PageSizes {
		if !slices.Contains(explained, string(size.Pages)) {
			t.Errorf("%s is neither verified nor skipped with a cause: %+v", size.Pages, report.Skipped)
		}
	}
	for _, recommendation := range report.Recommendations {
		if recommendation.Run != 2 {
			t.Errorf("emulated run %d got advice", recommendation.Run)
		}
	}
	contains(t, finish(t, pagebench("report . --format html"), 0), "guest-sparc64 (emulated)", "guest-aarch64 (emulated)",
		"thp:8M", "<svg")
}

func TestGuestOnQEMUsDefaultProcessorIsEmulated(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("GUEST_CPU", "qemu64")
	contains(t, finish(t, guest("amd64", "host"), 0), "QEMU Virtual CPU", "emulated by QEMU, so timings mean nothing")
}
