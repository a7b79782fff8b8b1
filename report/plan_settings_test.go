package report_test

import (
	"errors"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

const hugePage = 2 * mib

// emitted returns the lines of a kind of settings that take effect, and all of its text as one line.
func emitted(t rapid.TB, demand report.Demand, kind string) (settings, text string) {
	t.Helper()
	plan, err := report.NewPlan(demand)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	_, err = plan.Emit(&out, kind)
	if err != nil && !errors.Is(err, report.ErrUnsafe) {
		t.Fatal(err)
	}
	isUnsafe := err != nil
	defer func() {
		if isUnsafe != strings.Contains(text, "NOT SAFE") {
			t.Errorf("the error is %v for:\n%s", err, text)
		}
	}()
	var lines []string
	text = strings.Join(plan.Instructions(kind), " ")
	for line := range strings.Lines(out.String()) {
		text += " " + strings.Trim(line, "# \n")
		if !strings.HasPrefix(line, "#") {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return strings.Join(lines, "; "), text
}

func wantSettings(t *testing.T, demand report.Demand, kind, want string, mentions ...string) {
	t.Helper()
	settings, text := emitted(t, demand, kind)
	if settings != want {
		t.Errorf("%s:\ngot  %s\nwant %s", kind, settings, want)
	}
	mustMention(t, text, mentions...)
}

func mustMention(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(unwrapped(text), want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func wantAnswer(t *testing.T, demand report.Demand, wanted ...string) {
	t.Helper()
	screen := planText(t, demand, report.Summary)
	mustMention(t, screen, wanted...)
	fitsTerminal(t, screen)
	if lines := strings.Count(screen, "\n"); lines > 30 {
		t.Errorf("%d lines:\n%s", lines, screen)
	}
}

func shape(shared, private results.Size, processes uint64) report.Demand {
	demand := report.Demand{Host: planningHost(), Processes: processes}
	demand.Host.Limits.LockedBytes = new(8 * mib)
	if shared > 0 {
		demand.Shared = []report.Mappings{{Bytes: shared, Count: 1}}
	}
	if private > 0 {
		demand.Private = []report.Mappings{{Bytes: private, Count: 1}}
	}
	return demand
}

// mapped returns a mapping that is wholly resident, on base pages or on a pool.
func mapped(kind results.MappingKind, bytes, poolPage results.Size) results.Mapping {
	pages := results.Pages("4K")
	if poolPage > 0 {
		pages = results.Hugetlb.Pages(poolPage)
	}
	shared := kind == results.SharedMapping || kind == results.SystemVMapping
	return results.Mapping{
		Extent:      results.Extent{Bytes: bytes},
		Kind:        kind,
		Shared:      shared,
		Segment:     shared,
		Writable:    true,
		HugetlbPage: poolPage,
		Data:        map[results.Pages]results.Size{pages: bytes},
	}
}

// running returns a demand for one process of an ordinary user.
func running(mappings ...results.Mapping) report.Demand {
	for i := range mappings {
		mappings[i].Start = 1<<46 + uint64(i)<<40
		mappings[i].Object = fmt.Sprint("object ", i)
	}
	process := results.Process{
		Mappings: mappings,
		Limits:   results.Limits{LockedBytes: new(8 * mib)},
		Owner:    &results.Owner{UID: 999, Name: "db", Groups: []uint32{998}},
	}
	return report.Demand{Host: planningHost(), Live: []results.Process{process}}
}

func poolOf(total, committed uint64) results.Pool {
	return results.Pool{PageBytes: hugePage, Total: total, Free: total - committed, Available: total - committed}
}

func TestPrivateMemoryBesideASegmentStaysOffThePool(t *testing.T) {
	demand := shape(8*gib, 10*mib, 500)
	wantAnswer(t, demand, "reserve 4096 pages", "4.88 GiB of private memory stays on base pages", "huge_pages=on")
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 4096")
	demand.Private[0].Pages = "2M"
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 6596")
	wantSettings(t, shape(0, 10*mib, 500), "sysctl", "vm.nr_hugepages = 2500")
}

func TestNoLockLimitIsSetIfNoneIsNeeded(t *testing.T) {
	for _, demand := range []report.Demand{running(mapped(results.AnonymousMapping, 100*mib, 0)), shape(4*mib, 0, 1)} {
		wantSettings(t, demand, "systemd", "[Service]", "No setting is needed")
		wantSettings(t, demand, "limits", "", "No setting is needed")
	}
}

func TestMlockallNeedsTheAddressSpaceAndRoomToGrow(t *testing.T) {
	demand := running(mapped(results.AnonymousMapping, 4*mib, 0))
	process := &demand.Live[0]
	process.LocksAll = true
	process.LockedBytes = 518 * mib
	process.PeakMappedBytes = 520 * mib
	wantAnswer(t, demand, "518 MiB locked", "650 MiB")
	wantSettings(t, demand, "systemd", fmt.Sprint("[Service]; LimitMEMLOCK=", 650<<20))

	process.Limits.HardLockedUnlimited = true
	wantSettings(t, demand, "systemd", fmt.Sprintf("[Service]; LimitMEMLOCK=%d:infinity", 650<<20))
	wantSettings(t, demand, "limits", "db soft memlock 665600; db hard memlock unlimited")
	process.Owner.Name = "* soft\nnproc 0"
	wantSettings(t, demand, "limits", ":999 soft memlock 665600; :999 hard memlock unlimited")
}

func TestAPoolKeepsWhatOthersHave(t *testing.T) {
	demand := shape(100*mib, 0, 40)
	demand.Pages = "hugetlb:2M"
	demand.Host.Pools[0] = results.Pool{PageBytes: hugePage, Total: 200, Free: 60, Reserved: 50, Available: 10}
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 240", "190 that other programs use")
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=240")
	demand.Host.Pools[0] = poolOf(2000, 10)
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 2000", "so the setting keeps them")
}

func TestALoadThatIsPartlyOnThePool(t *testing.T) {
	demand := running(mapped(results.SystemVMapping, 380*mib, hugePage), mapped(results.SystemVMapping, 60*mib, 0))
	demand.Live = slices.Repeat(demand.Live, 3)
	demand.Host.Pools[0] = poolOf(200, 190)
	wantAnswer(t, demand, "reserve 220 pages", "for 86% already", "It needs 220, which is 20 more")
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 220; vm.hugetlb_shm_group = 998")

	// On another host, none of the pages in use are this load's.
	run := typical("db2", 1)
	run.Host = demand.Host
	run.Host.Name = "db2"
	demand.Run = run.Run
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 410; vm.hugetlb_shm_group = 998")
}

func TestAnIdlePoolIsNotOrdinaryMemory(t *testing.T) {
	demand := shape(0, 62*gib, 1)
	wantAnswer(t, demand, "Use 4K pages", "You may still want one for speed; pagebench exec")
	demand.Host.Pools[0] = poolOf(2048, 0)
	wantAnswer(t, demand, "It does not fit", "there is 60 GiB", "Nothing uses the present pool")
}

func TestAPoolForAHeap(t *testing.T) {
	demand := running(mapped(results.HeapMapping, 132*results.KiB, 0), mapped(results.AnonymousMapping, 1001*mib, 0),
		mapped(results.ThreadStackMapping, 8*mib, 0), mapped(results.StaticMapping, 30*mib, 0))
	demand.Pages = "hugetlb:2M"
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 502", "glibc.malloc.hugetlb=2097152")

	software := &demand.Live[0].Software
	*software = results.Software{Runtime: results.HotSpot}
	wantAnswer(t, demand, "This JVM has no -Xmx")
	software.Reserves = []results.Reserve{{Bytes: 4 * gib}, {Bytes: 240 * mib}, {Bytes: mib}}
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 2168", "-XX:+UseLargePages")

	*software = results.Software{Runtime: results.GoRuntime}
	plan, _ := report.NewPlan(demand)
	if _, err := plan.Emit(new(strings.Builder), "sysctl"); err == nil || strings.Contains(err.Error(), "--pages") {
		t.Errorf("a Go program's heap cannot use a pool, and the message is: %v", err)
	}
}

func TestAJVMOnThePoolIsCountedOnce(t *testing.T) {
	reserves := []results.Reserve{{Name: "Java heap", Bytes: gib}, {Name: "code cache", Bytes: 240 * mib}}
	code := mapped(results.AnonymousMapping, 240*mib, hugePage)
	for committed, heap := range map[uint64]results.Mapping{
		632: mapped(results.AnonymousMapping, gib, hugePage),
		120: mapped(results.AnonymousMapping, 400*mib, 0), // The heap did not fit, and fell back.
	} {
		demand := running(heap, code)
		demand.Live[0].Software = results.Software{Runtime: results.HotSpot, Reserves: reserves}
		demand.Host.Pools[0] = poolOf(committed, committed)
		wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 632")
	}
}

func TestTheGroupForSystemVIsNeverTakenFromOthers(t *testing.T) {
	demand := running(mapped(results.SystemVMapping, 256*mib, 0))
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=128 sysctl.vm.hugetlb_shm_group=998")
	demand.Host.PoolGroup = 54321
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 128; vm.hugetlb_shm_group = 54321", "Add user db to it")
}

func TestASegmentIsLargerThanItsSetting(t *testing.T) {
	demand := shape(112*gib, 0, 100)
	demand.RAM = 128 * gib
	const caveat = "shared_memory_size_in_huge_pages"
	for _, format := range []report.Format{report.Summary, report.Text, report.HTML, report.JSON} {
		mustMention(t, planText(t, demand, format), caveat)
	}
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 57344", caveat)
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=57344", caveat)
}

func TestAPoolThatWouldStarveTheHostIsNotSet(t *testing.T) {
	demand := shape(63*gib, 0, 100)
	wantSettings(t, demand, "sysctl", "", "NOT SAFE")
	wantSettings(t, demand, "sysfs", "", "NOT SAFE")
	// The kernel knows no comments, so each word must be one that it ignores.
	wantSettings(t, demand, "cmdline", "", "NOT SAFE", "hugepagesz=2M #hugepages=32256")
}

func TestNoKindHasALiveLineForALoadThatDoesNotFitOrAPoolOfNearlyEverything(t *testing.T) {
	given := func(shared, ram results.Size) report.Demand {
		demand := shape(shared, 0, 100)
		demand.RAM = ram
		return demand
	}
	for name, demand := range map[string]report.Demand{
		"all of --ram":                         given(32*gib, 32*gib),
		"97% of --ram":                         given(31*gib, 32*gib),
		"90% of --ram, but 98% of the host":    given(63*gib, 70*gib),
		"97% of another host":                  given(248*gib, 256*gib),
		"a small pool, and too many processes": shape(8*gib, gib, 100),
	} {
		for _, kind := range []string{"sysctl", "sysfs", "cmdline", "tmpfiles", "tuned", "systemd", "limits", "kubernetes"} {
			if settings, text := emitted(t, demand, kind); settings != "" || !strings.Contains(text, "NOT SAFE") {
				t.Errorf("%s, %s: %s", name, kind, text)
			}
		}
	}
	wantSettings(t, given(40*gib, 32*gib), "solaris", "", "NOT SAFE")
	wantSettings(t, given(30*gib, 32*gib), "sysctl", "vm.nr_hugepages = 15360")
}

func TestAPlanMixesSizes(t *testing.T) {
	demand := shape(0, 0, 1)
	demand.Host.PageSizes = demand.Host.PageSizes[:4] // Only the target has 1G.
	demand.Private = []report.Mappings{{Bytes: 2336 * mib, Count: 1}, {Bytes: 2 * mib, Count: 8}}
	demand.Pages = "hugetlb:1G"
	const want = "hugepagesz=1G hugepages=3 hugepagesz=2M hugepages=8"
	wantSettings(t, demand, "cmdline", want)
	wantAnswer(t, demand, "Reserve 3 pages of 1G and 8 pages of 2M", "This host has no hugetlb:1G pages")

	demand.Pages = ""
	demand.Private[0].Pages = "1G"
	demand.Private[1].Pages = "hugetlb:2M"
	wantSettings(t, demand, "cmdline", want)
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 8", "NOT SET BY THIS FILE", "echo 3 | sudo tee")

	demand.Private[0].Pages = "hugetlb:4M"
	if _, err := report.NewPlan(demand); err == nil {
		t.Error("a size that no x86-64 host has was planned for")
	}
}

func TestABoundLoadGetsItsNodesPool(t *testing.T) {
	demand := running(mapped(results.SharedMapping, 100*mib, 0))
	demand.Live[0].Mappings[0].Nodes = []int{2}
	demand.Host.Pools[0] = poolOf(130, 20)
	demand.Host.Nodes[0].Pools = []results.Pool{poolOf(100, 0)}
	demand.Host.Nodes[2].Pools = []results.Pool{poolOf(30, 20)}
	const command = "echo 70 | sudo tee /sys/devices/system/node/node2/hugepages/hugepages-2048kB/nr_hugepages"
	wantSettings(t, demand, "sysfs", command)
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=0:100,2:70")
	wantSettings(t, demand, "sysctl", "", command)

	tooLarge := shape(40*gib, 0, 1)
	tooLarge.Nodes = []int{0}
	wantAnswer(t, tooLarge, "It does not fit", "there is 32 GiB")
}

func TestAPodsMemoryLimitHoldsItsHugePages(t *testing.T) {
	want := "resources:; requests:; hugepages-2Mi: 8000Mi; memory: 65Mi; limits:; hugepages-2Mi: 8000Mi; memory: 8065Mi"
	wantSettings(t, shape(8000*mib, 0, 10), "kubernetes", want, "memory_hugetlb_accounting")
}

func onSolaris(demand report.Demand) report.Demand {
	demand.Host.OS = "illumos"
	demand.Host.Pools = nil
	demand.Host.PageSizes = []results.PageSize{{Pages: "4K"}, {Pages: "2M"}, {Pages: "1G"}}
	return demand
}

func TestSolarisControlsAreOnlyRaised(t *testing.T) {
	small := onSolaris(running(mapped(results.SystemVMapping, 16*results.KiB, 0)))
	wantSettings(t, small, "solaris", "", "project.max-shm-memory needs no setting")
	// The default is a quarter of the host's 64 GiB.
	wantSettings(t, onSolaris(shape(20*gib, 0, 10)), "solaris",
		fmt.Sprintf("projmod -sK 'project.max-shm-memory=(privileged,%d,deny)' PROJECT", 36<<30))

	limited := onSolaris(shape(2*gib, 0, 10))
	limited.Host.Limits.Controls = []results.ResourceControl{
		{Name: "project.max-locked-memory", LimitBytes: new(4 * gib), UsedBytes: 3 * gib},
	}
	wantSettings(t, limited, "solaris",
		fmt.Sprintf("projmod -sK 'project.max-locked-memory=(privileged,%d,deny)' PROJECT", 5<<30))
}

func TestAZonesCapIsPointedOut(t *testing.T) {
	capped := onSolaris(shape(2*gib, 0, 10))
	capped.Host.Limits.Controls = []results.ResourceControl{
		{Name: "zone.max-locked-memory", LimitBytes: new(4 * gib), UsedBytes: 3 * gib},
		{Name: "zone.max-shm-memory", LimitBytes: new(4 * gib)},
	}
	_, text := emitted(t, capped, "solaris")
	mustMention(t, text, "zone.max-locked-memory is 4 GiB, and the zone would need 5 GiB", "global zone")
	if strings.Contains(text, "zone.max-shm-memory") {
		t.Errorf("that cap is high enough: %s", text)
	}
}

func TestPpgszIsAdvisedOnlyForAHeap(t *testing.T) {
	_, forShared := emitted(t, onSolaris(shape(8*gib, 0, 10)), "solaris")
	_, forHeap := emitted(t, onSolaris(shape(0, 8*gib, 1)), "solaris")
	mustMention(t, forShared, "ISM")
	mustMention(t, forHeap, "ppgsz -o heap=1G COMMAND")
	if strings.Contains(forShared, "ppgsz") {
		t.Errorf("ppgsz cannot affect shared memory: %s", forShared)
	}
}

func TestEveryBlockSaysWhereAndHowToCheck(t *testing.T) {
	kinds := []string{"sysctl", "sysfs", "cmdline", "tmpfiles", "tuned", "systemd", "limits", "kubernetes", "solaris"}
	for _, kind := range kinds {
		_, text := emitted(t, shape(20*gib, 0, 100), kind)
		mustMention(t, text, "Where:", "affects", "reboot", "Check:")
	}
}

// randomLoad is a live process on a host, with what is known of them by construction.
type randomLoad struct {
	report.Demand
	bound  bool
	need   uint64    // pool pages
	pool   [2]uint64 // by node
	others [2]uint64
}

func drawLoad(t *rapid.T) randomLoad {
	pages := func(name string, most uint64) uint64 { return rapid.Uint64Range(0, most).Draw(t, name) }
	load := randomLoad{bound: rapid.Bool().Draw(t, "bound")}
	var mappings []results.Mapping
	var held uint64
	for range 1 + pages("segments", 3) {
		kind := rapid.SampledFrom([]results.MappingKind{results.SharedMapping, results.SystemVMapping}).Draw(t, "kind")
		mapping := mapped(kind, hugePage+results.Size(pages("size", 1<<18))*4096, 0)
		whole := mapping.Bytes.RoundUp(hugePage)
		if rapid.Bool().Draw(t, "pooled") {
			mapping = mapped(kind, whole, hugePage)
			held += uint64(whole / hugePage)
		}
		load.need += uint64(whole / hugePage)
		mappings = append(mappings, mapping)
	}
	mappings = append(mappings, mapped(results.AnonymousMapping, results.Size(1+pages("heap", 1<<18))*4096, 0))
	for i := 0; i < len(mappings) && load.bound; i++ {
		mappings[i].Nodes = []int{2}
	}
	load.Demand = running(mappings...)
	load.Pages = "hugetlb:2M"

	process := &load.Live[0]
	process.LockedBytes = results.Size(pages("locked", 1<<16)) * 4096
	process.LocksAll = process.LockedBytes > 0 && rapid.Bool().Draw(t, "all")
	process.PeakMappedBytes = process.LockedBytes + results.Size(pages("unlocked", 1<<16))*4096
	process.Limits.LockedBytes = new(results.Size(pages("soft", 1<<20)) * 4096)
	process.Limits.HardLockedBytes = *process.Limits.LockedBytes + results.Size(pages("hard", 1<<20))*4096
	load.Live = slices.Repeat(load.Live, int(1+pages("forks", 3)))

	for i, node := range []int{0, 2} {
		load.others[i] = pages("others", 2000)
		committed := load.others[i] + uint64(i)*held // The load's pages are on the second node.
		load.pool[i] = committed + pages("idle", 2000)
		load.Host.Nodes[node].Pools = []results.Pool{poolOf(load.pool[i], committed)}
	}
	load.Host.Pools[0] = poolOf(load.pool[0]+load.pool[1], load.others[0]+load.others[1]+held)
	return load
}

// numbersIn returns the numbers that the pattern's groups match. A group that matches nothing repeats the one before.
func numbersIn(t *rapid.T, settings, pattern string) (numbers []uint64) {
	groups := regexp.MustCompile(pattern).FindStringSubmatch(settings)
	if groups == nil {
		t.Fatalf("%q does not match %s", settings, pattern)
	}
	for i, group := range groups[1:] {
		number, err := strconv.ParseUint(group, 10, 64)
		if err != nil {
			number = numbers[i-1]
		}
		numbers = append(numbers, number)
	}
	return numbers
}

func TestNoSettingHarmsAnyone(t *testing.T) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		load := drawLoad(t)
		checkPools(t, load)
		checkLockLimit(t, load, "systemd", `LimitMEMLOCK=(\d+)(?::(\d+))?$`, 1)
		checkLockLimit(t, load, "limits", `soft memlock (\d+); db hard memlock (\d+)$`, 1024)
	})
}

// checkPools wants each pool to be exactly what is committed and needed, or to stay as it is if that is more.
func checkPools(t *rapid.T, load randomLoad) {
	check := func(kind, pattern string, want ...uint64) {
		settings, _ := emitted(t, load.Demand, kind)
		if got := numbersIn(t, settings, pattern); !slices.Equal(got, want) {
			t.Fatalf("%s gives %v, want %v", settings, got, want)
		}
	}
	check("kubernetes", `hugepages-2Mi: (\d+)Mi`, 2*load.need)
	if load.bound {
		want := max(load.pool[1], load.others[1]+load.need)
		check("sysfs", `^echo (\d+) \| sudo tee /sys/devices/system/node/node2/`, want)
		check("cmdline", `hugepages=0:(\d+),2:(\d+)`, load.pool[0], want)
		if settings, _ := emitted(t, load.Demand, "sysctl"); strings.Contains(settings, "nr_hugepages") {
			t.Fatalf("a bound load was given a pool that is spread evenly: %s", settings)
		}
		return
	}
	want := max(load.pool[0]+load.pool[1], load.others[0]+load.others[1]+load.need)
	check("sysctl", `^vm.nr_hugepages = (\d+)`, want)
	check("sysfs", `^echo (\d+) \| sudo tee /sys/kernel/mm/`, want)
	check("cmdline", `hugepages=(\d+)`, want)
}

func checkLockLimit(t *rapid.T, load randomLoad, kind, pattern string, unit results.Size) {
	process := load.Live[0]
	need := process.LockedBytes
	if process.LocksAll {
		need = process.PeakMappedBytes
	}
	settings, _ := emitted(t, load.Demand, kind)
	if !strings.Contains(strings.ToLower(settings), "memlock") {
		if need > *process.Limits.LockedBytes {
			t.Fatalf("%s: no limit is set, and the process needs %s", kind, need)
		}
		return
	}
	limits := numbersIn(t, settings, pattern)
	soft := results.Size(limits[0]) * unit
	hard := results.Size(limits[1]) * unit
	if soft < max(need, *process.Limits.LockedBytes, 8*mib) || hard < max(soft, process.Limits.HardLockedBytes) {
		t.Fatalf("%s lowers a limit, or is below the need of %s", settings, need)
	}
}
