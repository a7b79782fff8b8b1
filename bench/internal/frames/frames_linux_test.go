package frames

import (
	"slices"
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

func TestEachTrialIsLeftOtherPages(t *testing.T) {
	host, err := advise.Host()
	if err != nil {
		t.Fatal(err)
	}
	page := host.THPBytes
	request := advise.Request{Region: results.Mmap, Pages: results.THP.Pages(page), Bytes: 16 * page}
	if page == 0 || page > 8*results.MiB || request.Obstacle(host, results.Filesystem{}) != nil {
		t.Skip("transparent huge pages are off, or too large")
	}
	cpus, _ := advise.CPUs()
	spare, err := Hold(request, cpus[0], 1)
	if err != nil {
		t.Fatal(err)
	}
	defer spare.Close()

	// A page that was given back to the kernel reads as zero.
	freed := func() (numbers []int) {
		for number := range spare.pages() {
			if spare.page(number)[0] == 0 {
				numbers = append(numbers, number)
			}
		}
		return numbers
	}
	var choices [][]int
	for _, region := range []results.Size{4 * page, 3*page + 1, 100 * page} {
		if held := freed(); len(held) > 0 {
			t.Errorf("pages %v are not held between trials", held)
		}
		spare.Release(region)
		choices = append(choices, freed())
		spare.Refill()
	}
	if len(choices[0]) != 4 || len(choices[1]) != 4 || len(choices[2]) != 16 || slices.Equal(choices[0], choices[1]) {
		t.Errorf("freed %v", choices)
	}
}
