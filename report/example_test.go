package report_test

import (
	"fmt"
	"log"
	"os"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

func ExampleCompare() {
	var before, after report.Side
	if err := before.AddFile("testdata/old.txt"); err != nil {
		log.Fatal(err)
	}
	if err := after.AddFile("testdata/new.txt"); err != nil {
		log.Fatal(err)
	}
	comparison, err := report.Compare(&before, &after, 0.05)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("regressed:", comparison.Regressed())
	// Output: regressed: true
}

func ExampleNewPlan() {
	run, err := results.ReadFile("../results/testdata/version-2.jsonl")
	if err != nil {
		log.Fatal(err)
	}
	shared := []report.Mappings{{Bytes: results.GiB, Count: 1}}
	plan, err := report.NewPlan(report.Demand{Shared: shared, Processes: 100, Run: run})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := plan.Emit(os.Stdout, "cmdline"); err != nil {
		log.Fatal(err)
	}
	// Output: hugepagesz=2M hugepages=512
}

func ExampleDecide() {
	run, err := results.ReadFile("../results/testdata/version-2.jsonl")
	if err != nil {
		log.Fatal(err)
	}
	decision := report.Decide(run)
	fmt.Printf("%s: %s takes %.2f of the time\n", decision.Outcome, decision.RatioOf, decision.Ratio)
	// Output: unsettled: thp:2M takes 0.40 of the time
}
