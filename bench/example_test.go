package bench_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/results"
)

func ExampleMeasure() {
	options := bench.Options{Workloads: []results.Workload{results.Chase}, Size: 256 * results.MiB, Rounds: 6}
	run, err := bench.Measure(context.Background(), options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(run.Trials), "trials")
}

func ExampleNewProgramPlan() {
	bench.Serve() // This must come first in main.

	session, err := bench.Open("")
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	options := bench.Options{Rounds: 6}
	machine, err := bench.Survey(options)
	if err != nil {
		log.Fatal(err)
	}
	plan, err := bench.NewProgramPlan(bench.Program{Command: []string{"sort", "big.txt"}}, options, machine)
	if err != nil {
		log.Fatal(err)
	}
	run, err := session.Measure(context.Background(), plan, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(run.Trials), "trials")
}
