package report_test

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

// growing is 500 processes on a segment of 32 GiB, which grows by 30% a year.
func growing(years int) report.Demand {
	demand := shape(32*gib, 10*mib, 500)
	demand.Growth = 0.3
	demand.Years = years
	demand.Start = time.Date(2027, time.January, 31, 0, 0, 0, 0, time.UTC)
	return demand
}

func headerOf(name string, memory results.Size) results.Header {
	host := planningHost()
	host.Name = name
	host.MemoryBytes = memory
	host.AvailableBytes = memory
	return results.Header{Host: host}
}

// growingFleet has hosts of three kinds. Each reports a little less memory than its modules hold.
func growingFleet(hosts int) report.Demand {
	demand := growing(5)
	for i := range hosts {
		modules := []results.Size{96 * gib, 128 * gib, 256 * gib}[i%3]
		demand.Fleet = append(demand.Fleet, headerOf(fmt.Sprintf("db%02d", i), modules-gib-results.Size(i%7)*mib))
	}
	return demand
}

type yearOutput struct {
	Year  int
	Pool  uint64 `json:"pool_pages"`
	Total uint64 `json:"total_bytes"`
	Saved uint64 `json:"saved_bytes"`
	Fits  bool
}

type monthOutput struct {
	Month int
	Date  string
}

type fleetOutput struct {
	Years []yearOutput
	Hosts []struct {
		Host     string
		Group    int
		RAM      uint64 `json:"ram_bytes"`
		Fits     bool
		Years    []yearOutput
		Full     *monthOutput `json:"stops_fitting"`
		BaseFull *monthOutput `json:"stops_fitting_on_base"`
	}
}

func plannedFleet(t *testing.T, demand report.Demand) (output fleetOutput) {
	t.Helper()
	if err := json.Unmarshal([]byte(planText(t, demand, report.JSON)), &output); err != nil {
		t.Fatal(err)
	}
	return output
}

// byHand works the growing load out in plain arithmetic, on a pool of 2M and on 4K.
func byHand(month int) (poolPages, onPool, onBase uint64) {
	count := func(bytes float64, unit results.Size) float64 { return math.Ceil(bytes / float64(unit)) }
	factor := math.Pow(1.3, float64(month)/12)
	private := 4096 * count(10<<20*factor, 4096)
	shared := 4096 * count(32<<30*factor, 4096)
	pages := count(shared, 2*mib)
	upperTables := func(bytes float64) float64 { return count(bytes, gib) + count(bytes, 512*gib) }
	poolTables := count(private, 2*mib) + upperTables(private+pages*(2<<20))
	baseTables := count(private+shared, 2*mib) + upperTables(private+shared)
	return uint64(pages), uint64(pages*(2<<20) + 500*(private+4096*poolTables)), uint64(shared + 500*(private+4096*baseTables))
}

// fullByHand returns the first month in which the load is too large, on a pool and on 4K. 61 is none.
func fullByHand(memory uint64) (pool, base int) {
	pool, base = 61, 61
	for month := 60; month >= 0; month-- {
		_, onPool, onBase := byHand(month)
		if onPool > memory {
			pool = month
		}
		if onBase > memory {
			base = month
		}
	}
	return pool, base
}

func TestAFleetAgreesWithPlainArithmetic(t *testing.T) {
	output := plannedFleet(t, growingFleet(40))
	if len(output.Hosts) != 40 || len(output.Years) != 6 || output.Hosts[39].Group != 3 {
		t.Fatalf("%d hosts and %d years: %+v", len(output.Hosts), len(output.Years), output.Hosts)
	}
	monthOrNone := func(full *monthOutput) int {
		if full == nil {
			return 61
		}
		return full.Month
	}
	for _, host := range output.Hosts {
		for year, got := range host.Years {
			pages, onPool, onBase := byHand(12 * year)
			if want := (yearOutput{year, pages, onPool, onBase - onPool, onPool <= host.RAM}); got != want {
				t.Errorf("%s: got %+v, want %+v", host.Host, got, want)
			}
		}
		if pool, base := fullByHand(host.RAM); monthOrNone(host.Full) != pool || monthOrNone(host.BaseFull) != base {
			t.Errorf("%s is full in %+v and %+v, want months %d and %d", host.Host, host.Full, host.BaseFull, pool, base)
		}
	}
	for year, got := range output.Years {
		pages, onPool, onBase := byHand(12 * year)
		if want := (yearOutput{year, 40 * pages, 40 * onPool, 40 * (onBase - onPool), onPool < 94<<30}); got != want {
			t.Errorf("the fleet: got %+v, want %+v", got, want)
		}
	}
}

func TestYearsSayWhenTheLoadStopsFitting(t *testing.T) {
	demand := growing(5)
	demand.Host.MemoryBytes = 128 * gib
	if pool, base := fullByHand(128 << 30); pool != 57 || base != 29 {
		t.Fatalf("by hand it is full in months %d and %d", pool, base)
	}
	mustMention(t, planText(t, demand, report.Summary),
		"reserve 16384 pages", "by October 2031 (month 57)", "on 4K it stops by June 2029 (month 29)", "buy 28 months")
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 16384", "as it is today")

	demand.Years = 3
	mustMention(t, planText(t, demand, report.Summary), "still fits after 3 years", "at least 8 months")
}

func TestAYearThatBarelyFitsIsPointedOut(t *testing.T) {
	mustMention(t, planText(t, growing(3), report.Summary),
		"Year 2 fits with almost nothing to spare: 62.5 GiB of 64 GiB", "barely")
	if text := planText(t, growing(1), report.Summary); strings.Contains(text, "spare") {
		t.Errorf("48 of 64 GiB is not tight:\n%s", text)
	}
}

func TestAnOutlookBeyondReasonIsRefused(t *testing.T) {
	demand := growing(30)
	demand.Growth = 10
	if _, err := report.NewPlan(demand); err == nil {
		t.Error("a load was grown by a factor of 10³¹")
	}
}

func TestTheFirstScreenOfAFleet(t *testing.T) {
	screen := planText(t, growingFleet(40), report.Summary)
	golden(t, "plan.fleet", screen)
	fitsTerminal(t, screen)
}

func TestOnlyTheLatestRunOfAHostCounts(t *testing.T) {
	demand := growing(1)
	demand.Fleet = []results.Header{headerOf("a", 128*gib), headerOf("a", 64*gib), headerOf("b", 128*gib)}
	demand.Fleet[0].Started = time.Unix(1, 0)
	output := plannedFleet(t, demand)
	if len(output.Hosts) != 2 || output.Hosts[0].RAM != 128<<30 || output.Hosts[1].Group != 1 {
		t.Errorf("hosts = %+v", output.Hosts)
	}
	mustMention(t, planText(t, demand, report.Summary), "leaves out 1 run")
	demand.Fleet = demand.Fleet[:2]
	mustMention(t, planText(t, demand, report.Summary), "leaves out 1 run", "of the 128 GiB there is")
}

func TestEachBlockOfAFleetIsRightForEveryHostThatItNames(t *testing.T) {
	demand := growingFleet(6)
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 16384; ; vm.nr_hugepages = 16384; ; vm.nr_hugepages = 16384",
		"Group 1, only for db00 and db03.", "Group 3, only for db02 and db05.")

	demand.Fleet[3].Host.Pools[0] = poolOf(100, 100)
	demand.Fleet[3].Host.Name = "db03\nvm.swappiness = 0"
	settings, text := emitted(t, demand, "sysctl")
	if strings.Count(settings, "16384") != 3 || strings.Count(settings, "16484") != 1 ||
		strings.Contains(settings, "swappiness") {
		t.Errorf("settings = %s", settings)
	}
	mustMention(t, text, "Group 1, only for db00.")
}

func TestThePageOpensWithoutAFlagOrAKernelTerm(t *testing.T) {
	tooLarge := shape(100*gib, 0, 10)
	onTHP := withTHP(shape(8*gib, 0, 100), "thp:2M", "madvise")
	jargon := regexp.MustCompile(`(?i)--[a-z]|hugetlb|thp|tlb|kernel|pool|page table|sysctl|mapping|headroom|\b\d+[KMG]\b`)
	for _, demand := range []report.Demand{growingFleet(40), growing(5), database(), tooLarge, onTHP, shape(mib, 0, 1)} {
		summary, _, found := strings.Cut(planText(t, demand, report.Markdown), "For the engineer")
		if word := jargon.FindString(summary); !found || word != "" {
			t.Errorf("%q is in:\n%s", word, summary)
		}
		mustMention(t, summary, "Decision", "Saving", "Date", "Assumptions")
	}
}

func TestCurvesThatCoincideAreDrawnOnce(t *testing.T) {
	page := planText(t, growingFleet(40), report.HTML)
	if strings.Count(page, ">with large pages</text>") != 1 || strings.Count(page, ">with small pages</text>") != 1 {
		t.Error("three groups with the same need do not share their curves")
	}
	page = planText(t, shape(8*gib, 10*mib, 500), report.HTML)
	if !strings.Contains(page, ">thp:2M, hugetlb:2M and hugetlb:1G</text>") {
		t.Errorf("the legends are %q", regexp.MustCompile(`>[^<>]*2M[^<>]*</text>`).FindAllString(page, -1))
	}
}

func TestTheHeadlineHasTheFigureToSet(t *testing.T) {
	demand := growing(0)
	demand.Headroom = 0.05
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 22365")
	wantAnswer(t, demand, "reserve 22365 pages (43.7 GiB)")

	demand.Host.Pools[0] = poolOf(100, 100)
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 22465")
	wantAnswer(t, demand, "reserve 22465 pages in all")

	bound := shape(8*gib, 0, 500)
	bound.Nodes = []int{2}
	wantAnswer(t, bound, "reserve 4096 pages on node 2")
}

func TestAPlanForAnotherHostTakesNoFactFromThisOne(t *testing.T) {
	plain := shape(8*gib, 0, 160)
	plain.RAM = 128 * gib
	busy := shape(8*gib, 0, 160)
	busy.RAM = 128 * gib
	busy.Host.MemoryBytes = 24 * gib
	busy.Host.Pools = []results.Pool{poolOf(300, 200), {PageBytes: gib, Total: 2}}
	busy.Host.BootWords = []string{"default_hugepagesz=2M"}
	busy.Host.Limits = results.Limits{Cgroups: []results.CgroupLimit{{LimitBytes: gib}}}
	for _, kind := range []string{"sysctl", "cmdline", "systemd", "limits", "kubernetes", "solaris"} {
		_, want := emitted(t, plain, kind)
		if _, got := emitted(t, busy, kind); got != want || warningsOf(t, busy, kind) != warningsOf(t, plain, kind) {
			t.Errorf("%s depends on the planning host:\n%s\n%s", kind, got, want)
		}
	}
	// The modules of this very host hold a little more than its kernel reports.
	busy.RAM = 25 * gib
	wantSettings(t, busy, "sysctl", "vm.nr_hugepages = 4296")
}

func TestSolarisSettingsFromLinuxLowerNothing(t *testing.T) {
	demand := shape(8*gib, 0, 160)
	demand.Host.MemoryBytes = 24 * gib
	wantSettings(t, demand, "solaris", "", "a host with 32 GiB or more needs no setting")
	demand.RAM = 128 * gib
	wantSettings(t, demand, "solaris", "", "the load needs 8 GiB, and the limit is 32 GiB")
	if warnings := warningsOf(t, demand, "solaris"); warnings != "" {
		t.Errorf("Linux's warnings: %s", warnings)
	}
	demand.RAM = 16 * gib
	wantSettings(t, demand, "solaris", fmt.Sprintf("projmod -sK 'project.max-shm-memory=(privileged,%d,deny)' PROJECT", 12<<30))
}

func TestSettingsForMoreMemoryThanAHostHasSaySo(t *testing.T) {
	demand := growing(1)
	demand.Fleet = []results.Header{headerOf("large", 128*gib), headerOf("tiny", gib)}
	demand.RAM = 128 * gib
	_, text := emitted(t, demand, "sysctl")
	mustMention(t, text, "only for large.", "only for tiny.",
		"WARNING: The plan is for 128 GiB of memory, and the host has only 1 GiB")

	_, text = emitted(t, shape(58*gib, 20*mib, 500), "sysctl")
	mustMention(t, text, "WARNING: It does not fit")
}

func TestTheSummaryOfAMixedFleetCountsOnlyTheHostsThatItAppliesTo(t *testing.T) {
	demand := growing(1)
	demand.Fleet = []results.Header{
		headerOf("a", 128*gib), headerOf("busy", 128*gib), headerOf("tiny", gib), headerOf("z", 128*gib),
	}
	demand.Fleet[1].Host.Pools[0] = poolOf(51200, 51200)
	demand.Fleet[3].Host = onSolaris(report.Demand{Host: demand.Fleet[3].Host}).Host
	mustMention(t, planText(t, demand, report.Markdown), "Switch 2 of the 4 servers", "too large today for 2 of the 4 servers",
		"32 GiB each on 1 of the 4 servers", "Up to 31.2 GiB today", "| 1 | 28 GiB | now |")
}

func BenchmarkFleet(b *testing.B) {
	for _, hosts := range []int{40, 400} {
		demand := growingFleet(hosts)
		b.Run(fmt.Sprint(hosts), func(b *testing.B) {
			for b.Loop() {
				planText(b, demand, report.JSON)
			}
		})
	}
}
