//go:build gc && (linux || solaris)

package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// The test binary can be a program whose memory is known, on every system. This variable names the part to play.
const asSpecimen = "PAGEBENCH_TEST_SPECIMEN"

const (
	specimenHeap    = 96 * results.MiB
	specimenAdvised = 44 * results.MiB
	specimenSparse  = 108 * results.MiB
	specimenWork    = 200 * time.Millisecond // processor time
)

// specimenParts return when they are ready. The process then prints its id and sleeps.
var specimenParts = map[string]func(){
	"daemon": func() {},
	"server": func() {
		fill(heapRequest())
		for spent := time.Duration(0); spent < specimenWork; {
			status, _ := sys.ReadProcessStatus(os.Getpid())
			spent = status.CPUTime
		}
	},
	"mappings": func() {
		large := results.Pages(os.Getenv("PAGEBENCH_PAGES"))
		fill(advise.Request{Region: results.Mmap, Pages: large, Bytes: specimenAdvised})
		sparse := advise.Request{Region: results.Mmap, Pages: results.Pages(basePages), Bytes: specimenSparse}
		writeEvery(int(large.Size()), sparse)
	},
	"segments": func() {
		pages := results.ISM
		if runtime.GOOS == "linux" {
			pages = results.Default
		}
		fill(advise.Request{Region: results.Shm, Pages: pages, Bytes: 8 * results.MiB})
		fill(advise.Request{Region: results.Shm, Pages: pages, Bytes: 16 * results.MiB})
	},
}

// heapRequest leaves the page size to mpss.so.1. On Linux no switch reaches a Go program, so it asks by itself.
func heapRequest() advise.Request {
	if runtime.GOOS == "linux" {
		return advise.Request{Region: results.Mmap, Pages: results.Pages(os.Getenv("PAGEBENCH_PAGES")), Bytes: specimenHeap}
	}
	return advise.Request{Region: results.Heap, Pages: results.Default, Bytes: specimenHeap}
}

func fill(request advise.Request) { writeEvery(os.Getpagesize(), request) }

func writeEvery(step int, request advise.Request) {
	memory, err := advise.Allocate(request)
	if err != nil {
		panic(err)
	}
	for i := 0; i < len(memory.Bytes); i += step {
		memory.Bytes[i] = 1
	}
}

// playSpecimen acts as a server does: it starts a copy in a new session, and exits once that copy is ready.
func playSpecimen(part string) {
	if len(os.Args) > 1 {
		specimenParts[part]()
		fmt.Println(os.Getpid())
		time.Sleep(10 * time.Minute)
		os.Exit(0)
	}
	self, _ := os.Executable()
	server := exec.Command(self, "detached")
	server.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	output, _ := server.StdoutPipe()
	if err := server.Start(); err != nil {
		panic(err)
	}
	line, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		panic(err)
	}
	fmt.Print(line)
	os.Exit(0)
}

// specimen returns a shell command that leaves the part running as an orphan, and prints its process id.
func specimen(t *testing.T, part string) string {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%s=%s %s", asSpecimen, part, text.Quote(self))
}

// startSpecimen returns the process id of a part that runs until the test ends.
func startSpecimen(t *testing.T, part string) int {
	t.Helper()
	output, err := exec.Command("/bin/sh", "-c", specimen(t, part)).Output()
	pid, _ := strconv.Atoi(strings.TrimSpace(string(output)))
	if err != nil || pid <= 0 {
		t.Fatalf("the specimen said %q: %v", output, err)
	}
	t.Cleanup(func() { _ = syscall.Kill(pid, syscall.SIGKILL) })
	return pid
}

func hasEnded(pid string) bool {
	number, _ := strconv.Atoi(pid)
	_, err := sys.ReadProcessStatus(number)
	return err != nil
}
