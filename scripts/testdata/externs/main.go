// Externs drives the Solaris back end, built by gccgo for SPARC, against the few functions of libc.c.
package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/solaris"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

//extern standin_calls
func recordedCalls(to *byte) uintptr

//extern standin_proc
func procFile(wantsStatus int32, to *byte) uintptr

//extern standin_forget_newer
func forgetNewer()

//extern standin_status_of
func statusOf(pid int32) int32

var passed, failed int

// expect compares the results, and then the calls that C saw, with want.
func expect(want string, results ...interface{}) {
	calls := make([]byte, 4096)
	got := strings.TrimSpace(strings.TrimSpace(fmt.Sprintln(results...)) + " " + string(calls[:recordedCalls(&calls[0])]))
	if got == want {
		passed++
		return
	}
	failed++
	fmt.Printf(" got %s\nwant %s\n", got, want)
}

func main() {
	system := solaris.Native()
	system.ReadProc = func(path string) ([]byte, error) {
		content := make([]byte, 4096)
		return content[:procFile(int32(strings.Count(path, "status")), &content[0])], nil
	}
	system.Poke = func(uintptr) bool { return true }
	allocate := func(region results.Region, pages results.Pages, size results.Size) string {
		span, release, err := system.Allocate(vm.Request{Region: region, Pages: pages, Bytes: size})
		if err == nil {
			err = release()
		}
		return fmt.Sprintf("%x %v", span.Start, err)
	}
	mapping := vm.SpanAt(0xffffff7f00000000, 8*results.MiB)

	expect("BigEndian", system.Order)
	sizes, err := system.PageSizes()
	expect("[8K 4M 16G] <nil>", sizes, err)
	expect("ffffff7f00000000 <nil> mmap(400000000,800000000,3,302,-1,0) "+
		"memcntl(ffffff7f00000000,800000000,7,{1,0,400000000},0,0) munmap(ffffff7f00000000,800000000)",
		allocate(results.Mmap, "16G", 32*results.GiB))
	expect("0 resource temporarily unavailable mmap(2000,1000000000,3,301,-1,0)", allocate(results.Shm, "8K", 64*results.GiB))
	expect("100400000 <nil> memcntl(0,0,7,{2,0,400000},0,0) sbrk(0) sbrk(900000)", allocate(results.Heap, "4M", 8*results.MiB))
	expect("ffffffff7f400000 <nil> memcntl(0,0,7,{4,0,0},0,0)", allocate(results.Stack, results.Auto, 4*results.MiB))
	expect("ffffff7f00000000 <nil> shmget(0,200000000,1600) shmat(77,0,4000) shmctl(77,10,0) shmdt(ffffff7f00000000)",
		allocate(results.Shm, results.ISM, 8*results.GiB))
	expect("<nil> memcntl(ffffff7f00000000,800000,2,0,25,0)", system.Lock(mapping, vm.Private|vm.Read|vm.Exec))
	expect("operation not permitted memcntl(ffffff7f00000000,800000,3,0,0,0)", system.Unlock(mapping, 0))
	expect("<nil> memcntl(0,0,5,1,0,0) memcntl(0,0,5,2,0,0)", system.LockAll(vm.Current|vm.Future, 0))
	expect("<nil> memcntl(ffffff7f00000000,800000,1,6,0,0)", system.Sync(mapping, vm.Wait|vm.Invalidate, 0))
	expect("<nil> memcntl(0,0,6,0,7,-5)", system.Memcntl(vm.Call{Command: vm.McUnlockAS, Attr: vm.Data, Mask: -5}))
	expect("<nil> mprotect(ffffff7f00000000,800000,1)", system.Protect(mapping, vm.Read))
	backing, err := system.Obtained(mapping, 0)
	expect("4M 4088K <nil>", backing.Mix["4M"], backing.Mix["8K"], err)
	locked, err := system.Locked(mapping)
	expect("24K <nil>", locked, err)
	cpus, err := system.CPUs()
	expect("[1 2] <nil>", cpus, err)
	usage, err := system.ThreadUsage()
	expect("42 <nil>", usage.Preemptions, err)
	filesystem, err := system.Filesystem("/pool")
	expect("zfs 4T <nil>", filesystem.Type, filesystem.FreeBytes, err)
	pid, err := system.Fork(5, 6)
	expect("23 <nil>", statusOf(int32(pid)), err)
	forgetNewer()
	sizes, err = system.PageSizes()
	expect("[8K 4M] <nil>", sizes, err)

	fmt.Printf("externs: %d passed, %d failed\n", passed, failed)
	if failed > 0 {
		os.Exit(1)
	}
}
