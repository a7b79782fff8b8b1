//go:build gc

package experiment

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

// These tests put each specimen before inspect, exec and plan. A model of the kernel and of the specimen
// gives the pages, so the three are held to what would really happen, and thereby to each other.

// modeOf is the model's own reading of the settings, apart from the code under test.
func modeOf(host results.Host, mapping results.Mapping) string {
	switch {
	case mapping.Tmpfs != nil:
		return mapping.Tmpfs.Huge
	case mapping.Shared:
		return host.Settings[shmemKey]
	case host.Settings[ownKey] == "inherit":
		return host.Settings[topKey]
	}
	return host.Settings[ownKey]
}

func withWrites(host results.Host, writes []results.Setting) results.Host {
	host.Settings = maps.Clone(host.Settings)
	for _, write := range writes {
		host.Settings[strings.TrimPrefix(write.File, "/sys/kernel/mm/")] = write.Value
	}
	return host
}

// hasSwitch reports whether every word of the switch is in the text.
func hasSwitch(text, wanted string) bool {
	return wanted != "" && !slices.ContainsFunc(strings.Fields(wanted), func(word string) bool {
		return !strings.Contains(text, word)
	})
}

// pagesOf returns what the specimen's main memory gets, if it is given the text, and whether it is advised.
func (s specimen) pagesOf(host results.Host, given string, hasPool bool) (pages results.Pages, isAdvised bool) {
	if hasPool && hasSwitch(given, s.poolsWith) {
		return onPool, false
	}
	topSuits := s.advisesUnder == "" || strings.Contains(s.advisesUnder, host.Settings[topKey])
	isAdvised = topSuits && (s.advisesWith == itself || hasSwitch(given, s.advisesWith))
	mode := modeOf(host, s.memory[0])
	if mode == "always" || mode == "within_size" || isAdvised && (mode == "madvise" || mode == "advise") {
		return onTHP, isAdvised
	}
	return "4K", isAdvised
}

// process returns the specimen as it runs on the host, given those further variables.
func (s specimen) process(host results.Host, given string, hasPool bool) results.Process {
	arguments := strings.Fields(s.command)
	process := results.Process{Executable: arguments[0], Mappings: slices.Clone(s.memory)}
	pages, isAdvised := s.pagesOf(host, given, hasPool)
	for i := range process.Mappings {
		mapping := &process.Mappings[i]
		mapping.ResidentBytes = mapping.Bytes
		mapping.Data = map[results.Pages]results.Size{pages: mapping.Bytes}
		mapping.Advice = results.NoAdvice
		if isAdvised {
			mapping.Advice = results.AdviceFor
		}
		if pages != "4K" {
			mapping.Large = mapping.Data
		}
	}
	for _, library := range strings.Fields(s.libraries + " libc.so.6") {
		if library != "libc.so.6" || s.recipe != "musl" {
			process.Mappings = append(process.Mappings, results.Mapping{Kind: results.TextMapping, Name: "/lib/" + library})
		}
	}
	contentOf := func(file string) []byte { return []byte(s.files[path.Base(file)]) }
	environment := strings.Fields(s.variables + " " + given)
	process.Software = software.Identify(software.Launch{
		Process: process, Arguments: arguments, Environment: environment, ReadFile: contentOf,
	})
	process.Software = software.Complete(software.Files{Process: process, Open: func(file string) software.File {
		return software.File{Constants: contentOf(file), DefinesMalloc: true}
	}})
	// Inspect would read the real files of these names.
	process.Executable = "/absent" + process.Executable
	process.Mappings = process.Mappings[:len(s.memory)]
	return process
}

// inspect returns the diagnosis of the specimen's main memory, or nil.
func (s specimen) inspect(host results.Host, given string) *results.Diagnosis {
	return inspect.Diagnose(host, []results.Process{s.process(host, given, false)}).Groups[0].Diagnosis
}

// exec measures the specimen on those pages as root, with --tune-host.
func (s specimen) exec(host results.Host, pages results.Pages) played {
	design := designOf(results.Default, pages)
	design.Host = host
	design.TuneHost = true
	known := map[string]supervise.Outcome{}
	return play(design, func(l launch) (supervise.Outcome, error) {
		key := fmt.Sprint(l.asked, l.Need)
		if outcome, isKnown := known[key]; isKnown {
			return outcome, nil
		}
		tuned := host
		if obstacle := rules.ObstacleTo(l.Memory, host, results.Filesystem{}); obstacle != nil {
			tuned = withWrites(tuned, obstacle.Changes)
		}
		tuned = withWrites(tuned, l.Settings)
		process := s.process(tuned, l.asked, l.Memory.Pages == onPool)
		got, _ := s.pagesOf(tuned, l.asked, l.Memory.Pages == onPool)
		outcome := holding(100*mib, got)
		outcome.Observed.Software = []results.Software{process.Software}
		outcome.Observed.Rest = inspect.Diagnose(tuned, []results.Process{process}).Groups[0]
		known[key] = outcome
		return outcome, nil
	})
}

// plan returns the pool that the specimen is told to reserve, and all the words of the plan.
func (s specimen) plan(t *testing.T, host results.Host, pages results.Pages) (poolPages uint64, words string) {
	t.Helper()
	plan, err := report.NewPlan(report.Demand{Host: host, Pages: pages, Live: []results.Process{s.process(host, "", false)}})
	if err != nil {
		t.Fatal(err)
	}
	var text, encoded strings.Builder
	var decoded struct {
		Options []struct {
			Pages     results.Pages
			PoolPages uint64 `json:"pool_pages"`
		}
	}
	if plan.Write(&text, report.Summary) != nil || plan.Write(&encoded, report.JSON) != nil ||
		json.Unmarshal([]byte(encoded.String()), &decoded) != nil {
		t.Fatal(encoded.String())
	}
	for _, option := range decoded.Options {
		if option.Pages == pages {
			poolPages = option.PoolPages
		}
	}
	return poolPages, strings.Join(strings.Fields(text.String()), " ")
}

// writesIn reads the commands that a user would paste.
func writesIn(command string) (writes []results.Setting) {
	for step := range strings.SplitSeq(command, " && ") {
		if words := strings.Fields(step); len(words) == 6 && words[0] == "echo" {
			writes = append(writes, results.Setting{Value: words[1], File: words[5]})
		}
	}
	return writes
}

func TestInspectExecAndPlanAgreeUnderEveryMode(t *testing.T) {
	modes := []string{"always", "madvise", "never"}
	for _, s := range specimens {
		for _, top := range modes {
			for _, own := range append(modes, "inherit") {
				for _, shmem := range s.sharedModes() {
					host := hostWith(top, own)
					host.Settings[shmemKey] = shmem
					t.Run(strings.Join([]string{s.name, top, own, shmem}, ","), func(t *testing.T) {
						t.Parallel()
						s.checkTHP(t, host)
						s.checkPool(t, host)
					})
				}
			}
		}
	}
}

// sharedModes lists the values of shmem_enabled that could matter to the specimen.
func (s specimen) sharedModes() []string {
	if s.memory[0].Shared {
		return []string{"never", "advise", "within_size"}
	}
	return []string{"never"}
}

func (s specimen) checkTHP(t *testing.T, host results.Host) {
	diagnosis := s.inspect(host, "")
	if usual, _ := s.pagesOf(host, "", false); (usual == onTHP) != (diagnosis == nil) {
		t.Fatalf("it is on %s, and inspect says %+v", usual, diagnosis)
	}
	if diagnosis == nil {
		return
	}
	if strings.Contains(diagnosis.Remedy, "hugetlb pool and") {
		if !hasSwitch(diagnosis.Remedy, s.poolsWith) || s.advisesWith != "" {
			t.Errorf("inspect sends it to a pool: %s", diagnosis.Remedy)
		}
		return
	}
	followed := withWrites(host, writesIn(diagnosis.Command))
	if pages, _ := s.pagesOf(followed, diagnosis.Remedy, false); pages != onTHP {
		t.Errorf("inspect's advice leaves it on %s: %s %s", pages, diagnosis.Remedy, diagnosis.Command)
	}
	if s.advisesWith != "" && strings.Contains(diagnosis.Command, "echo always") {
		t.Errorf("it has a switch, and yet inspect says %s", diagnosis.Command)
	}

	got := s.exec(host, onTHP)
	line := got.line(onTHP)
	switch {
	case s.isManual && s.advisesWith != itself && s.advisesWith != "":
		// Only the host's setting can give it THP under exec, which is not what inspect advises, nor at odds with that.
		return
	case line == "":
		t.Errorf("exec has no line: %s", got.refusal(t, onTHP))
	case s.advisesWith != itself && hasSwitch(line, s.advisesWith) != hasSwitch(diagnosis.Remedy, s.advisesWith):
		t.Errorf("exec says %s, and inspect %s", line, diagnosis.Remedy)
	case strings.Contains(line, "echo always") != strings.Contains(diagnosis.Command, "echo always"):
		t.Errorf("exec says %s, and inspect %s", line, diagnosis.Command)
	case strings.Contains(line, "defrag") != strings.Contains(diagnosis.Command, "defrag"):
		t.Errorf("exec says %s, and inspect %s", line, diagnosis.Command)
	}
}

func (s specimen) checkPool(t *testing.T, host results.Host) {
	poolPages, words := s.plan(t, host, onPool)
	if poolPages != s.poolPages || s.poolsWith != "" && !hasSwitch(words, s.poolsWith) {
		t.Errorf("want %d pages and %q, and plan says: %s", s.poolPages, s.poolsWith, words)
	}
	if diagnosis := s.inspect(host, ""); diagnosis != nil && diagnosis.Facts.PoolNeed > 0 && s.poolPages > 0 {
		if need := diagnosis.Facts.PoolNeed; need != poolPages {
			t.Errorf("inspect would ask for %d pages, and plan for %d", need, poolPages)
		}
	}

	got := s.exec(host, onPool)
	if line := got.line(onPool); line != "" {
		if !hasSwitch(line, s.poolsWith) {
			t.Errorf("exec says %s, and plan: %s", line, words)
		}
		return
	}
	// A switch that exec cannot pass must be named by it.
	detail := got.refusal(t, onPool).Detail
	if s.poolsWith == "" && !strings.Contains(detail, "no switch puts it on a pool") {
		t.Errorf("plan has no pool for it, and exec says: %s", detail)
	}
	if s.poolsWith != "" && (!s.isManual || !strings.Contains(detail, strings.Fields(s.poolsWith)[0])) {
		t.Errorf("plan says %s, and exec: %s", s.poolsWith, detail)
	}
}

func TestEveryRecipeHasASpecimenAndARowInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/software.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, recipe := range software.All() {
		isOfRecipe := func(s specimen) bool {
			used := s.process(hostWith("madvise", "inherit"), "", false).Software
			return s.recipe == recipe.Name() && (string(used.Runtime) == s.recipe || string(used.Allocator) == s.recipe)
		}
		if !slices.ContainsFunc(specimens, isOfRecipe) {
			t.Errorf("no specimen is recognised as %s", recipe.Name())
		}
		if !strings.Contains(string(manual), "\n| "+recipe.Title) {
			t.Errorf("docs/software.md has no row for %s", recipe.Title)
		}
	}
}

func named(name string) specimen {
	return specimens[slices.IndexFunc(specimens, func(s specimen) bool { return s.name == name })]
}

func TestASizeThatTheSoftwareCannotTakeIsNeitherPlannedNorTried(t *testing.T) {
	const giant = results.Pages("hugetlb:1G")
	host := hostWith("madvise", "inherit")
	mySQL := named("MariaDB on jemalloc")
	mySQL.command = "/usr/sbin/mysqld"
	for _, s := range []specimen{named("ZGC"), named("mimalloc 3.4"), mySQL} {
		poolPages, words := s.plan(t, host, giant)
		if poolPages != 0 || !strings.Contains(words, "cannot take pages of 1G") || strings.Contains(words, "LargePageSize") {
			t.Errorf("%s: %s", s.name, words)
		}
		got := s.exec(host, giant)
		wasStarted := slices.ContainsFunc(got.launches, func(l launch) bool { return l.Memory.Pages == giant })
		if cause := got.refusal(t, giant); wasStarted || !strings.Contains(cause.Detail, "only pages of 2M") {
			t.Errorf("%s: %+v", s.name, cause)
		}
	}
	if _, words := named("ZGC").plan(t, host, onPool); !strings.Contains(words, "exits or shrinks") {
		t.Error(words)
	}
}

func TestAServerOnAShortPoolIsToldHowManyPagesItNeeds(t *testing.T) {
	host := hostWith("madvise", "inherit")
	host.Pools[0] = results.Pool{PageBytes: 2 * mib, Total: 256, Free: 240, Reserved: 115, Available: 125}
	server := named("MariaDB on glibc")
	server.memory = only(private(high, results.GiB), private(0x7fb823000000, 32*mib), private(0x7fb869a00000, 230*mib))
	process := server.process(host, "", false)
	process.Mappings[1].HugetlbPage = 2 * mib
	process.Mappings[2].HugetlbPage = 2 * mib
	const want = "large-pages is set, and the pool is too small: it needs 643 pages of 2M, and can have 256."
	if got := inspect.Diagnose(host, []results.Process{process}).Groups[0].Diagnosis.Remedy; !strings.HasPrefix(got, want) {
		t.Error(got)
	}
}

func TestBuffersCountBeforeTheyAreFilled(t *testing.T) {
	host := hostWith("madvise", "inherit")
	process := named("MariaDB on glibc").process(host, "", false)
	for i := range process.Mappings {
		process.Mappings[i].Data = map[results.Pages]results.Size{"4K": mib}
	}
	plan, err := report.NewPlan(report.Demand{Host: host, Live: []results.Process{process}})
	var text strings.Builder
	if err != nil || plan.Write(&text, report.Summary) != nil || !strings.Contains(text.String(), "It needs at most 1.28 GiB") {
		t.Error(err, text.String())
	}
}
