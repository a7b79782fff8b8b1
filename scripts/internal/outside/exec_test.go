//go:build integration && linux

package outside

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// execFile runs exec for one round, and returns the first screen and the run.
func execFile(t *testing.T, line string, words ...string) (string, *results.Run) {
	t.Helper()
	screen := finish(t, pagebench("exec --rounds 1 --force -o run.jsonl "+line, words...), 0)
	return screen, must(results.ReadFile("run.jsonl"))
}

// proofOf returns the arm's last proof of that kind, or an empty trial.
func proofOf(run *results.Run, pages results.Pages, kind results.Proof) (found results.Trial) {
	for _, trial := range run.Trials {
		if trial.Pages == pages && trial.Proof == kind {
			found = trial
		}
	}
	return found
}

func TestProgramsWithoutLargePagesGetTheirTrueCause(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	specimen := filepath.Join(binaries, "specimen")
	check(t, os.WriteFile("big.sh", []byte(strings.Repeat("echo a b c | cat\n", 40000)), 0o644))
	const (
		tryHost = "As root, --tune-host tries"
		objects = "pairs = [(i, str(i)) for i in range(500000)]"
	)
	for _, test := range []struct {
		command []string
		cause   results.MappingCause
		words   []string
	}{
		{[]string{specimen, "anon=200"}, results.NotAdvised, []string{"must call madvise", tryHost}},
		{[]string{"shfmt", "big.sh"}, results.NotAdvised, []string{"The Go runtime has no switch", tryHost}},
		{[]string{specimen, "no-thp", "malloc=200"}, results.ProcessOff, []string{"PR_SET_THP_DISABLE", "THP_enabled is 0"}},
		{[]string{specimen, "shared=200,advise"}, results.ShmemOff, []string{"shmem_enabled is never", tryHost}},
		{[]string{specimen, "pieces=200"}, results.TooSmall, []string{"each smaller than a 2M page"}},
		{[]string{"/usr/bin/python3", "-c", objects}, results.NotAdvised, []string{"own arenas", "PYTHONMALLOC=malloc"}},
	} {
		screen, run := execFile(t, "--pages default,thp:2M --", test.command...)
		contains(t, screen, append(test.words, "Unsettled: no large page could be measured")...)
		skipped := proofOf(run, "thp:2M", results.ProofBefore).Skipped
		if len(skipped) != 1 || skipped[0].Cause.Mapping != test.cause {
			t.Errorf("%v: %+v, want %s", test.command, skipped, test.cause)
		}
	}
}

func TestProgramsThatArePartlyCoveredAreTimed(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	specimen := filepath.Join(binaries, "specimen")
	screen, run := execFile(t, "--pages default,thp:2M -- "+specimen+" malloc=90 anon=110 sleep=50")
	contains(t, screen, "thp:2M was timed in 1", "of the program's memory was on thp:2M. As for the rest, it has no "+
		"MADV_HUGEPAGE")
	line := proofOf(run, "thp:2M", results.ProofOfLine)
	if line.Apply != "GLIBC_TUNABLES=glibc.malloc.hugetlb=1 "+specimen+" malloc=90 anon=110 sleep=50" ||
		line.Line.Share < 0.42 || line.Line.Share > 0.46 {
		t.Errorf("%s, %+v", line.Apply, line.Line)
	}
}

func TestProgramsThatAreSparseShowTheirGrowth(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	screen, _ := execFile(t, "--pages default,thp:2M -- "+filepath.Join(binaries, "specimen")+" malloc=512,sparse sleep=50")
	growth := regexp.MustCompile(`Its peak memory grows from [0-9.]+ MiB to 5[01][0-9] MiB`)
	if !growth.MatchString(strings.Join(strings.Fields(screen), " ")) {
		t.Error(screen)
	}
}

func TestProgramsWithJemallocLinkedInGetItsSwitch(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	_, run := execFile(t, "--pages default,thp:2M -- "+filepath.Join(binaries, "specimen-jemalloc")+" malloc=100 sleep=50")
	if line := proofOf(run, "thp:2M", results.ProofOfLine); !strings.HasPrefix(line.Apply, "MALLOC_CONF=thp:always /") {
		t.Errorf("the line is %q", line.Apply)
	}
}

// A program that advises its own memory is quicker without THP only if a line can switch that off for it alone.
func TestProgramsGetBasePagesWithoutAChangeToTheHost(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	_, run := execFile(t, "--pages default,4K -- "+filepath.Join(binaries, "specimen")+" anon=100,advise sleep=50")
	line := proofOf(run, "4K", results.ProofOfLine)
	if !strings.HasPrefix(line.Apply, "perl -e ") || line.Line.Share != 1 || len(line.Line.HostChanges) > 0 {
		t.Errorf("%s, %+v", line.Apply, line.Line)
	}
}

func TestProgramsOnAJVMGetAPoolForTheWholeHeap(t *testing.T) {
	borrowPool(t)
	t.Chdir(t.TempDir())
	compileHold(t)
	_, run := execFile(t, "--tune-host --pages default,hugetlb:2M -- java -XX:+UseG1GC -XX:MaxRAM=8g "+
		"-XX:InitialRAMPercentage=1 Hold")
	if proof := proofOf(run, "hugetlb:2M", results.ProofAfter); proof.Backing == nil || proof.Backing.Share("hugetlb:2M") < 0.7 {
		t.Errorf("%+v", run.Trials)
	}
}

// shareInCleanShell pastes a line into a shell that has no variables, and returns its share on the pages.
// It makes the line's changes to the host, and puts them back.
func shareInCleanShell(t *testing.T, line results.Trial) float64 {
	t.Helper()
	for _, change := range line.Line.HostChanges {
		before := strings.TrimSpace(string(must(os.ReadFile(change.File))))
		if _, chosen, isChoice := strings.Cut(before, "["); isChoice {
			before, _, _ = strings.Cut(chosen, "]")
		}
		defer func() { check(t, os.WriteFile(change.File, []byte(before), 0)) }()
	}
	tools := t.TempDir()
	check(t, os.WriteFile(filepath.Join(tools, "sudo"), []byte("#!/bin/sh\nexec \"$@\"\n"), 0o755))
	clean := []string{"env", "-i", "PATH=" + tools + ":" + os.Getenv("PATH")}
	var shares []float64
	for lapses := 0; len(shares) < 3; {
		_, run := execFile(t, "--pages default --", append(clean, "sh", "-c", text.Printable(line.Apply))...)
		for _, proof := range []results.Proof{results.ProofBefore, results.ProofAfter} {
			share := proofOf(run, "default", proof).Backing.Share(line.Pages)
			if isGlibcLapse(line.Apply, share) && lapses < mostGlibcLapses {
				lapses++
				continue
			}
			shares = append(shares, share)
		}
	}
	// Launches differ, as a JVM's do, so the median of three counts.
	return slices.Sorted(slices.Values(shares[:3]))[1]
}

// followRecipe runs an example of the manual for one round. The large pages must be timed, and the line must give them.
func followRecipe(t *testing.T, containing string, pages results.Pages) results.Trial {
	t.Helper()
	shorter := strings.NewReplacer("pagebench exec", program+" exec --rounds 1 --force -o recipe.jsonl")
	screen := finish(t, exec.Command("sh", "-ec", shorter.Replace(exampleOf(t, "programs.md", containing))), 0)
	run := must(results.ReadFile("recipe.jsonl"))
	line := proofOf(run, pages, results.ProofOfLine)
	if run.Refuted()[line.Arm] || line.Apply == "" {
		t.Fatalf("%s: %+v\n%s", containing, run.Trials, screen)
	}
	measured := proofOf(run, pages, results.ProofAfter).Backing.Share(pages)
	pasted := shareInCleanShell(t, line)
	t.Logf("%s: measured %.2f, pasted %.2f: %.150s", containing, measured, pasted, fmt.Sprintf("%q", line.Apply))
	if pasted < 0.9*measured {
		t.Fail()
	}
	return line
}

func TestProgramsOfTheRecipesAreTimedOnLargePages(t *testing.T) {
	needAdviseMode(t)
	borrowPool(t)
	t.Chdir(t.TempDir())
	t.Setenv("PATH", "/usr/bin:"+os.Getenv("PATH"))
	compileHold(t)
	check(t, os.WriteFile("big.sh", []byte(strings.Repeat("echo a b c | cat\n", 60000)), 0o644))
	check(t, os.WriteFile("big.cpp", []byte("#include <regex>\n"), 0o644))
	for _, recipe := range []struct {
		containing string
		pages      results.Pages
		starts     string
	}{
		{"pairs =", "thp:2M+malloc", "PYTHONMALLOC=malloc GLIBC_TUNABLES=glibc.malloc.hugetlb=1 python3"},
		{"java -Xmx", "thp:2M", "JAVA_TOOL_OPTIONS=-XX:+UseTransparentHugePages "},
		{"shfmt", "thp:2M", "echo always | sudo tee"},
		{"g++", "thp:2M", "echo always | sudo tee"},
	} {
		if line := followRecipe(t, recipe.containing, recipe.pages); !strings.HasPrefix(line.Apply, recipe.starts) {
			t.Errorf("the line is %s", line.Apply)
		}
	}
}

func TestProgramsThatForkHaveTheirSharedPagesCountedOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	_, run := execFile(t, "--pages default -- "+filepath.Join(binaries, "specimen")+" malloc=200 forks=8 sleep=300")
	if peak := proofOf(run, "default", results.ProofAfter).Samples[0].Value / float64(results.MiB); peak < 200 || peak > 206 {
		t.Errorf("the peak is %.0f MiB", peak)
	}
}

func TestProgramsThatAskAtTheTerminalFailAtOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	output := finish(t, exec.Command("script", "-qec", program+" exec --timeout 1m -- head -1 /dev/tty", "/dev/null"), 3)
	contains(t, output, "wanted the terminal")
}
