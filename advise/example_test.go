//go:build linux || solaris

package advise_test

import (
	"errors"
	"fmt"
	"log"
	"syscall"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// smallRegion fits under any usual limit on locked memory.
func smallRegion(region results.Region) *advise.Memory {
	memory, err := advise.Allocate(advise.Request{Region: region, Pages: results.Default, Bytes: 64 * results.KiB,
		Dir: "/var/tmp"})
	must(err)
	return memory
}

// Advise, write, and only then ask what the system gave.
func ExampleObtained() {
	sizes, err := advise.PageSizes()
	must(err)
	pages := sizes[0] // The base size; try results.THP.Pages(2 * results.MiB) on Linux.
	memory, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: pages, Bytes: 4 * results.MiB})
	must(err)
	defer memory.Close()

	for i := range memory.Bytes {
		memory.Bytes[i] = 1
	}
	backing, err := advise.Obtained(memory.Bytes, 0)
	must(err)
	fmt.Println(backing.ResidentBytes, backing.Share(pages))
	// Output: 4M 1
}

// Pages can be split or swapped out later, so verify again after whatever depends on them.
func ExampleMemory_Verify() {
	memory, err := advise.AllocateVerified(4*results.MiB, "2M", results.Default)
	must(err)
	defer memory.Close()

	copy(memory.Bytes, "data")
	fmt.Println(memory.Verify())
	// Output: <nil>
}

func ExampleLocked() {
	memory := smallRegion(results.Mmap)
	defer memory.Close()

	before, err := advise.Locked(memory.Bytes)
	must(err)
	must(advise.Lock(memory.Bytes, advise.All))
	after, err := advise.Locked(memory.Bytes)
	must(err)
	fmt.Println(before, after)
	// Output: 0 64K
}

func ExampleRange() {
	memory := smallRegion(results.Mmap)
	defer memory.Close()

	fmt.Println(advise.Range(memory.Bytes, "1G"))
	// Output: advise 64K: invalid argument: both ends of the range must be multiples of 1G
}

func ExampleHeap() {
	sizes, err := advise.PageSizes()
	must(err)
	fmt.Println(advise.Heap(sizes[0]), advise.Stack(sizes[0]))
	// Output: <nil> <nil>
}

func ExampleLock() {
	memory := smallRegion(results.Mmap)
	defer memory.Close()

	for _, selection := range []advise.Selection{advise.Shared, advise.Private | advise.Read | advise.Write} {
		must(advise.Lock(memory.Bytes, selection))
		locked, err := advise.Locked(memory.Bytes)
		must(err)
		fmt.Println(locked)
	}
	must(advise.Unlock(memory.Bytes, advise.All))
	// Output:
	// 0
	// 64K
}

func ExampleLockAll() {
	memory := smallRegion(results.Shm)
	defer memory.Close()

	// advise.Text locks the program's code in the same way, and advise.Data its writable memory.
	must(advise.LockAll(advise.Current, advise.Shared))
	locked, err := advise.Locked(memory.Bytes)
	must(err)
	fmt.Println(locked)
	must(advise.UnlockAll(advise.All))
	// Output: 64K
}

func ExampleSync() {
	file := smallRegion(results.File)
	defer file.Close()

	copy(file.Bytes, "data")
	must(advise.Sync(file.Bytes, advise.Async, advise.All))
	must(advise.Sync(file.Bytes, advise.Wait, advise.Shared))

	must(advise.Lock(file.Bytes, advise.All))
	err := advise.Sync(file.Bytes, advise.Wait|advise.Invalidate, advise.All)
	fmt.Println(errors.Is(err, syscall.EBUSY))
	// Output: true
}
