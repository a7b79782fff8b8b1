package advise_test

import (
	"fmt"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// The whole range counts as locked at once, but it takes no memory until it is touched.
func ExampleLockOnFault() {
	memory := smallRegion(results.Mmap)
	defer memory.Close()

	must(advise.LockOnFault(memory.Bytes))
	locked, err := advise.Locked(memory.Bytes)
	must(err)
	backing, err := advise.Obtained(memory.Bytes, 0)
	must(err)
	fmt.Println(locked, "locked,", backing.ResidentBytes, "resident")
	// Output: 64K locked, 0 resident
}
