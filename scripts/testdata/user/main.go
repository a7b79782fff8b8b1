// User is a program of another module that uses advise and results as their documentation says.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

func main() {
	run, err := results.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	arm := run.Plan.Arms[len(run.Plan.Arms)-1]
	memory, err := advise.Allocate(advise.Request{Region: arm.Region, Pages: arm.Pages, Bytes: arm.RegionBytes})
	if err != nil {
		log.Fatal(err)
	}
	for i := range memory.Bytes {
		memory.Bytes[i] = 1
	}
	backing, err := advise.Obtained(memory.Bytes, 0)
	if err != nil || backing.ResidentBytes != arm.RegionBytes {
		log.Fatal(backing, err)
	}
	fmt.Printf("%s on %s: %.0f%% obtained\n", arm.Region, arm.Pages, 100*backing.Share(arm.Pages))
}
