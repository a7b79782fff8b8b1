package procfs

import (
	"fmt"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const boundProcess = `
-- proc/7/smaps --
00400000-00500000 r-xp 00000000 08:01 11 /opt/db
VmFlags: rd ex lo
00500000-00501000 rw-p 00100000 08:01 11 /opt/db
00501000-00900000 rw-p 00000000 00:00 0
01000000-01021000 rw-p 00000000 00:00 0 [heap]
10000000-10001000 ---p 00000000 00:00 0
10001000-10801000 rw-p 00000000 00:00 0
20000000-20400000 ---p 00000000 00:00 0
20400000-20c00000 rw-p 00000000 00:00 0
30000000-30400000 rw-s 00000000 00:01 0 /SYSV00000000 (deleted)
40000000-40400000 rw-s 00000000 00:01 9 /memfd:heap (deleted)
50000000-50400000 rw-p 00000000 00:10 5 /anon_hugepage (deleted)
7f000000-7f021000 rw-p 00000000 00:00 0 [stack]
VmFlags: rd wr lo
7f100000-7f102000 r-xp 00000000 00:00 0 [vdso]
-- proc/7/numa_maps --
00400000 default file=/opt/a:3
01000000 bind=static:1 heap anon=3
20400000 prefer (many):1,3 anon=1
30000000 interleave:0-3
-- proc/7/pagemap --
-- proc/7/status --
Uid:	0	999	0	0
Gid:	0	998	0	0
Groups:	4 27
VmPeak:	 2048 kB
VmLck:	 1024 kB
Mems_allowed_list:	0-2
-- proc/7/limits --
Max locked memory         65536                unlimited            bytes
-- etc/passwd --
db:x:999:998::/var/lib/db:/bin/sh
-- sys/devices/system/node/has_memory --
0-3
`

func TestInspectFindsKindsNodesAndLocks(t *testing.T) {
	process, err := unpack(t, boundProcess).Inspect(7, 4*kib, vm.Detail{Placement: true}, nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, mapping := range process.Mappings {
		got = append(got, fmt.Sprint(mapping.Kind, mapping.Nodes))
	}
	equal(t, "mappings", got, []string{
		"text[0 1 2]", "file[0 1 2]", "static[0 1 2]", "heap[1]", "thread-stack[0 1 2]", "anonymous[1]",
		"system-v[0 1 2]", "shared[0 1 2]", "anonymous[0 1 2]", "stack[0 1 2]", "kernel[0 1 2]",
	})
	equal(t, "owner", *process.Owner, results.Owner{UID: 999, Name: "db", Groups: []uint32{998, 4, 27}})
	equal(t, "locked and mapped", []results.Size{process.LockedBytes, process.PeakMappedBytes}, []results.Size{mib, 2 * mib})
	equal(t, "mlockall", process.LocksAll, true)
	equal(t, "limits", process.Limits, results.Limits{LockedBytes: new(64 * kib), HardLockedUnlimited: true})
}
