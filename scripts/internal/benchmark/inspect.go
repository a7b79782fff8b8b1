//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os"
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

// startSpecimen returns once it has taken its steps.
func startSpecimen(steps string) (pid int, end func()) {
	specimen := exec.Command("./specimen", append(strings.Fields(steps), "hold")...)
	input, err := specimen.StdinPipe()
	check(err)
	output, err := specimen.StdoutPipe()
	check(err)
	check(specimen.Start())
	_, err = bufio.NewReader(output).ReadString('\n')
	check(err)
	return specimen.Process.Pid, func() {
		check(input.Close())
		check(specimen.Wait())
	}
}

func timeInspect(steps string) (took, catTook time.Duration) {
	pid, end := startSpecimen(steps)
	defer end()
	var times, catTimes []time.Duration
	for range 11 {
		times = append(times, pagebench("inspect %d", pid).took)
		start := time.Now()
		check(exec.Command("cat", fmt.Sprintf("/proc/%d/smaps", pid)).Run())
		catTimes = append(catTimes, time.Since(start))
	}
	return median(times), median(catTimes)
}

// paste measures the memory that inspect needs for a text at its limit: this process's own smaps, again and again.
func paste() {
	const limit = 256 << 20
	own, err := os.ReadFile("/proc/self/smaps")
	check(err)
	_, fields, _ := strings.Cut(string(own), "\n")
	fields = fields[:strings.Index(fields, "VmFlags:")] + "VmFlags: rd wr mr mw me ac\n"
	file, err := os.Create("smaps.txt")
	check(err)
	text := bufio.NewWriter(file)
	mappings := 0
	for written := 0; written < limit-2*len(fields); mappings++ {
		start := uint64(mappings+1) << 26
		length, err := fmt.Fprintf(text, "%x-%x rw-p 00000000 00:00 0\n%s", start, start+1<<25, fields)
		check(err)
		written += length
	}
	check(text.Flush())
	check(file.Close())
	for _, format := range []string{"text", "json"} {
		run := pagebench("inspect smaps.txt --format %s -o out.txt", format)
		fmt.Printf("%d mappings in 256 MiB, as %s: %.1f s, in %s\n", mappings, format, run.took.Seconds(), run.peak.Rounded())
	}
}
