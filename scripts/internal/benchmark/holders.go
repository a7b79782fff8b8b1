//go:build linux

package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/scripts/internal/setting"
)

// holders times the command host among 3,000 processes, against cat of every status file, in turn.
func holders() {
	const holding = 10
	if present, _ := os.ReadFile(hugetlb.DefaultFile); os.Geteuid() != 0 || string(present) != "0\n" {
		log.Print("this part fills the host's pool for a moment, so it needs root and an empty pool")
		return
	}
	check(setting.Write(hugetlb.DefaultFile, fmt.Sprint(5*holding)))
	defer func() { check(os.WriteFile(hugetlb.DefaultFile, []byte("0"), 0)) }()
	_, endIdle := startSpecimen(fmt.Sprint("forks=", 3000-holding))
	defer endIdle()
	for range holding {
		_, end := startSpecimen("anon=8,pool")
		defer end()
	}

	statuses, err := filepath.Glob("/proc/[0-9]*/status")
	check(err)
	var times, catTimes []time.Duration
	found := 0
	for range 11 {
		run := pagebench("host")
		found = strings.Count(string(run.output), "process specimen")
		times = append(times, run.took)
		start := time.Now()
		_ = exec.Command("cat", statuses...).Run() // Some process may have ended.
		catTimes = append(catTimes, time.Since(start))
	}
	fmt.Printf("%d holders among %d processes: %.0f ms, %.1f times cat\n",
		found, len(statuses), 1000*median(times).Seconds(), float64(median(times))/float64(median(catTimes)))
}
