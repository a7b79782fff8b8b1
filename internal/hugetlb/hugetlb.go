// Package hugetlb knows the files of Linux's pools of huge pages. It makes no system call. Start at [Pool].
package hugetlb

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/results"
)

const (
	// WholeHost is the node of a pool that is not one node's part.
	WholeHost = -1
	// DefaultFile sets the pool of the default size. It is vm.nr_hugepages.
	DefaultFile = "/proc/sys/vm/nr_hugepages"
	// GroupFile names the group whose members may put System V segments on a pool.
	GroupFile = "/proc/sys/vm/hugetlb_shm_group"
)

// Pool names the pool of one page size, or one node's part of it. A Page of 0 stands for the default size.
type Pool struct {
	Page results.Size
	Node int
}

// Dir returns the folder of the pool's counts, with a slash at its end.
func (p Pool) Dir() string {
	parent := "/sys/kernel/mm"
	if p.Node != WholeHost {
		parent = fmt.Sprint("/sys/devices/system/node/node", p.Node)
	}
	return fmt.Sprintf("%s/hugepages/hugepages-%dkB/", parent, uint64(p.Page/results.KiB))
}

// File returns the file that sets the pool's size.
func (p Pool) File() string {
	if p.Page == 0 {
		return DefaultFile
	}
	return p.Dir() + "nr_hugepages"
}

// String names the pool within a sentence.
func (p Pool) String() string {
	if p.Node == WholeHost {
		return fmt.Sprintf("the pool of %s pages", p.Page)
	}
	return fmt.Sprintf("node %d's pool of %s pages", p.Node, p.Page)
}

var countFile = regexp.MustCompile(`(?:^|/)(?:node(\d{1,5})/hugepages/)?hugepages-(\d{1,12})kB/(\w+_hugepages(?:_mempolicy)?)$`)

// CountIn says which pool a file belongs to, and which of its counts the file holds, such as "free_hugepages".
func CountIn(file string) (pool Pool, count string, isCount bool) {
	pool.Node = WholeHost
	if file == DefaultFile || file == DefaultFile+"_mempolicy" {
		return pool, "nr_hugepages", true
	}
	parts := countFile.FindStringSubmatch(file)
	if parts == nil {
		return pool, "", false
	}
	if parts[1] != "" {
		pool.Node, _ = strconv.Atoi(parts[1])
	}
	kibibytes, _ := strconv.ParseUint(parts[2], 10, 64)
	pool.Page = results.Size(kibibytes) * results.KiB
	count = parts[3]
	if count == "nr_hugepages_mempolicy" {
		count = "nr_hugepages"
	}
	return pool, count, pool.Page > 0
}

// SetBy returns the pool whose size the file sets, if it sets one.
func SetBy(file string) (pool Pool, isSet bool) {
	pool, count, isCount := CountIn(file)
	return pool, isCount && count == "nr_hugepages"
}

// Of returns the pool of that page size, which is empty if there is none.
func Of(pools []results.Pool, page results.Size) results.Pool {
	for _, pool := range pools {
		if pool.PageBytes == page {
			return pool
		}
	}
	return results.Pool{}
}

// SetSize returns the pages that a pool is set to. Its surplus pages go as soon as they are free.
func SetSize(pool results.Pool) uint64 { return arith.SaturatingSub(pool.Total, pool.Surplus) }

// Taken returns the pages of a pool that are in use or reserved.
func Taken(pool results.Pool) uint64 { return arith.SaturatingSub(pool.Total, pool.Available) }
