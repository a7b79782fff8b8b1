package report_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

const mib, gib = results.MiB, results.GiB

func planningHost() results.Host {
	host := scripted.New("db1", 1).Host
	for _, pages := range []results.Pages{"4K", "thp:64K", "thp:2M", "hugetlb:2M", "hugetlb:1G"} {
		host.PageSizes = append(host.PageSizes, results.PageSize{Pages: pages, Bytes: pages.Size()})
	}
	host.DefaultPoolBytes = 2 * mib
	host.Pools = []results.Pool{{PageBytes: 2 * mib}, {PageBytes: gib}}
	host.Nodes = []results.Node{{ID: 0, MemoryBytes: 32 * gib}, {ID: 1}, {ID: 2, MemoryBytes: 32 * gib}}
	return host
}

func database() report.Demand {
	return report.Demand{Host: planningHost(), Shared: []report.Mappings{{Bytes: 8001 * mib, Count: 1}},
		Private: []report.Mappings{{Bytes: 3 * mib, Count: 2}}, Processes: 500}
}

type planOutput struct {
	Recommended results.Pages
	Warnings    []struct{ Code string }
	Options     []struct {
		Pages    results.Pages
		Tables   *big.Int `json:"page_table_bytes"`
		Expected *big.Int `json:"expected_page_table_bytes"`
		Pool     *big.Int `json:"pool_pages"`
		Waste    *big.Int `json:"waste_bytes"`
		Memlock  *big.Int `json:"memlock_bytes"`
		Total    *big.Int `json:"total_bytes"`
		Most     uint64   `json:"most_processes"`
		Fits     bool
		ByNode   []struct{ Pages *big.Int } `json:"pool_pages_by_node"`
	}
}

func planText(t rapid.TB, demand report.Demand, format report.Format) string {
	t.Helper()
	var out bytes.Buffer
	plan, err := report.NewPlan(demand)
	if err == nil {
		err = plan.Write(&out, format)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func planned(t rapid.TB, demand report.Demand) (output planOutput) {
	t.Helper()
	if err := json.Unmarshal([]byte(planText(t, demand, report.JSON)), &output); err != nil {
		t.Fatal(err)
	}
	return output
}

func TestAPlanWorkedOutByArithmetic(t *testing.T) {
	// On 4K, 8007M takes 4004 lowest tables, 8 above them and 1 above those; on 2M, the last 9,
	// and 3 for the private memory, which stays on 4K.
	want := fmt.Sprintln("4K", 500*4013*4096, 0, 0, 8007<<20) + fmt.Sprintln("thp:64K", 500*4013*4096, 0, 0, 8007<<20) +
		fmt.Sprintln("thp:2M", 500*(4+9)*4096, 0, 0, 8007<<20) +
		fmt.Sprintln("hugetlb:2M", 500*(3+9)*4096, 4001, 1<<20, 8008<<20) +
		fmt.Sprintln("hugetlb:1G", 500*(3+1+1)*4096, 8, 191<<20, 8198<<20)
	var got string
	output := planned(t, database())
	for _, option := range output.Options {
		got += fmt.Sprintln(option.Pages, option.Tables, option.Pool, option.Waste, option.Memlock)
	}
	if got != want || output.Recommended != "hugetlb:2M" || fmt.Sprint(output.Options[3].ByNode) != "[{2001} {2000}]" {
		t.Errorf("got\n%swant\n%s%+v", got, want, output)
	}
}

func TestPlanFormats(t *testing.T) {
	demand := database()
	demand.Host.Limits.LockedBytes = new(8 * mib)
	run := typical("db1", 1)
	run.Host = demand.Host
	demand.Run = run.Run
	demand.Headroom = 0.1
	golden(t, "plan.text", planText(t, demand, report.Text))
	golden(t, "plan.summary", planText(t, demand, report.Summary))
	if page := planText(t, demand, report.HTML); !strings.Contains(page, "RAM, 64 GiB</text>") {
		t.Error("the plot lacks the RAM line")
	}
	plan, _ := report.NewPlan(demand)
	var settings strings.Builder
	for _, kind := range []string{"sysctl", "sysfs", "cmdline", "systemd", "limits", "kubernetes", "solaris"} {
		if _, err := plan.Emit(&settings, kind); err != nil {
			t.Error(err)
		}
	}
	golden(t, "plan.settings", settings.String())
	demand.Pages = "hugetlb:1G"
	plan, _ = report.NewPlan(demand)
	if _, err := plan.Emit(&settings, "sysctl"); err == nil {
		t.Error("vm.nr_hugepages was given a count of pages of another size")
	}
}

func TestPlanWarnings(t *testing.T) {
	demand := database()
	demand.RAM = 8 * gib
	demand.Host.Pools[0] = results.Pool{PageBytes: 2 * mib, Total: 4000, Free: 4000, Available: 4000}
	demand.Host.Limits = results.Limits{LockedBytes: new(8 * mib),
		Cgroups: []results.CgroupLimit{{PageBytes: 2 * mib, LimitBytes: gib}, {LimitBytes: gib}}}
	got := fmt.Sprint(planned(t, demand).Warnings)
	if got != "[{does-not-fit} {segment-size} {memlock-too-low} {cgroup-forbids} {cgroup-forbids} {pool-idle} {pool-short}]" {
		t.Errorf("warnings = %s", got)
	}
}

func TestWithoutAModelPageTablesAreUnknown(t *testing.T) {
	demand := database()
	demand.Private = nil
	demand.Host.OS = "solaris"
	demand.Host.BasePageBytes = 8192
	demand.Host.PageSizes = []results.PageSize{{Pages: "8K"}, {Pages: "4M"}, {Pages: "256M"}}
	output := planned(t, demand)
	if output.Options[1].Tables != nil || output.Recommended != "4M" ||
		!strings.Contains(planText(t, demand, report.Text), "unknown") {
		t.Errorf("%+v", output)
	}
}

func TestALiveTreeCountsSegmentsOnce(t *testing.T) {
	at := func(gibibytes uint64, bytes results.Size) results.Extent {
		return results.Extent{Start: gibibytes << 30, Bytes: bytes}
	}
	process := results.Process{Mappings: []results.Mapping{
		{Extent: at(1, 101*mib), Object: "big", Shared: true, Segment: true, Touched: []results.Extent{at(1, 10*mib)}},
		{Extent: at(2, mib), Object: "small", Shared: true, Segment: true},
		{Extent: at(3, 50*mib), Object: "file", Shared: true},
		{Extent: at(4, 4*mib), HugetlbPage: 2 * mib},
	}}
	options := planned(t, report.Demand{Host: planningHost(), Live: []results.Process{process, process, process}}).Options
	got := fmt.Sprint(options[3].Pool, options[3].Expected, options[0].Expected, options[0].Tables)
	if want := fmt.Sprint(51+3*2, 3*2*4096, 3*(5+2)*4096, 3*(51+1+25+2+4+1)*4096); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPlanProperties(t *testing.T) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	size := rapid.Custom(func(t *rapid.T) results.Size { return results.Size(rapid.Uint64Range(1, 64<<40).Draw(t, "bytes")) })
	mappings := rapid.Custom(func(t *rapid.T) report.Mappings {
		return report.Mappings{Bytes: size.Draw(t, "size"), Count: rapid.Uint64Range(1, 1000).Draw(t, "count")}
	})
	rapid.Check(t, func(t *rapid.T) {
		shared := mappings.Draw(t, "shared")
		private := mappings.Draw(t, "private")
		demand := report.Demand{Host: planningHost(), Shared: []report.Mappings{shared}, Private: []report.Mappings{private},
			Processes: rapid.Uint64Range(1, 1e6).Draw(t, "processes"), RAM: size.Draw(t, "ram")}
		larger := demand
		larger.Shared = []report.Mappings{{Bytes: shared.Bytes + size.Draw(t, "more") - 1, Count: shared.Count}}
		larger.Processes = demand.Processes + rapid.Uint64Range(0, 9).Draw(t, "added")
		larger.Growth = rapid.Float64Range(0, 1).Draw(t, "growth")
		product := func(factors ...uint64) *big.Int {
			total := big.NewInt(1)
			for _, factor := range factors {
				total.Mul(total, new(big.Int).SetUint64(factor))
			}
			return total
		}
		need := new(big.Int).Add(product(uint64(shared.Bytes), shared.Count),
			product(uint64(private.Bytes), private.Count, demand.Processes))
		after := planned(t, larger).Options
		for i, option := range planned(t, demand).Options {
			reserved := new(big.Int).Mul(option.Pool, product(uint64(option.Pages.Size())))
			spare := reserved.Sub(reserved, product(uint64(shared.Bytes), shared.Count))
			poolIsWrong := spare.Sign() < 0 || spare.Cmp(product(uint64(option.Pages.Size()), shared.Count)) >= 0
			withWaste := new(big.Int).Add(need, option.Waste)
			totalIsWrong := option.Waste.Sign() < 0 || option.Total.Cmp(withWaste.Add(withWaste, option.Tables)) != 0
			if option.Pages.Mechanism() == results.Hugetlb && poolIsWrong || totalIsWrong {
				t.Fatalf("%s does not match the need of %s: %+v", option.Pages, need, option)
			}
			grown := after[i]
			if grown.Pool.Cmp(option.Pool) < 0 || grown.Memlock.Cmp(option.Memlock) < 0 || grown.Total.Cmp(option.Total) < 0 ||
				grown.Tables.Cmp(option.Tables) < 0 {
				t.Fatalf("%+v shrank to %+v", option, grown)
			}
			if option.Fits != (option.Most >= demand.Processes) {
				t.Fatalf("%s: fits %t, yet at most %d do", option.Pages, option.Fits, option.Most)
			}
		}
	})
}

func TestSettingsNeverDepartFromThePlanInSilence(t *testing.T) {
	demand := report.Demand{Host: planningHost(), Shared: []report.Mappings{{Bytes: mib, Count: 1}}, Processes: 1}
	plan, _ := report.NewPlan(demand)
	warnings, err := plan.Emit(new(strings.Builder), "sysctl")
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "recommends 4K") {
		t.Errorf("%q, %v", warnings, err)
	}
	demand.Pages = "thp:2M"
	demand.Host.Settings["transparent_hugepage/shmem_enabled"] = "never"
	plan, _ = report.NewPlan(demand)
	_, err = plan.Emit(new(strings.Builder), "kubernetes")
	if err == nil || fmt.Sprint(planned(t, demand).Warnings) != "[{thp-off}]" {
		t.Errorf("a plan on THP: %v, %+v", err, planned(t, demand).Warnings)
	}
}
