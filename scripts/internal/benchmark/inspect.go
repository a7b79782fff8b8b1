//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// inspect times the command against cat of the same smaps, in turn.
func inspect() {
	var fewest time.Duration
	for _, steps := range []string{"stripes=6000", "stripes=60000", "anon=8192,sparse"} {
		took, catTook := timeInspect(steps)
		if fewest == 0 {
			fewest = took
		}
		fmt.Printf("%s: %.0f ms, %.1f times cat, %.1f times the first\n",
			steps, 1000*took.Seconds(), float64(took)/float64(catTook), float64(took)/float64(fewest))
	}
}

func timeInspect(steps string) (took, catTook time.Duration) {
	specimen := exec.Command("./specimen", append(strings.Fields(steps), "hold")...)
	input, err := specimen.StdinPipe()
	check(err)
	output, err := specimen.StdoutPipe()
	check(err)
	check(specimen.Start())
	_, err = bufio.NewReader(output).ReadString('\n')
	check(err)
	var times, catTimes []time.Duration
	for range 11 {
		times = append(times, pagebench("inspect %d", specimen.Process.Pid).took)
		start := time.Now()
		check(exec.Command("cat", fmt.Sprintf("/proc/%d/smaps", specimen.Process.Pid)).Run())
		catTimes = append(catTimes, time.Since(start))
	}
	check(input.Close())
	check(specimen.Wait())
	return median(times), median(catTimes)
}
