//go:build gc

package results_test

import (
	"fmt"
	"log"

	"github.com/pagebench/pagebench/results"
)

func ExampleReadFile() {
	run, err := results.ReadFile("testdata/version-2.jsonl")
	if err != nil {
		log.Fatal(err)
	}
	var counted, all int
	for _, trial := range run.Trials {
		for _, sample := range trial.Samples {
			all++
			if trial.Counts(sample.Obtained) {
				counted++
			}
		}
	}
	fmt.Println(counted, "of", all, "samples got the pages that they asked for")
	// Output: 234 of 234 samples got the pages that they asked for
}
