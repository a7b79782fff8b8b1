package inspect_test

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/results"
)

const (
	thpDir       = "/sys/kernel/mm/transparent_hugepage/"
	oldMapping   = "7e0000000000-7e0010000000 rw-p 00000000 00:00 0\nRss: 131072 kB\nAnonHugePages: 0 kB\nVmFlags: rd wr nr\n"
	hugeLines    = "AnonHugePages: 0 kB\nPrivate_Hugetlb: 0 kB\nAnonHugePages: 6144 kB\nPrivate_Hugetlb: 0 kB\n"
	smallMeminfo = "AnonHugePages: 307200 kB\nHugePages_Total: 700\nHugePages_Free: 650\nHugePages_Rsvd: 0\n" +
		"Hugepagesize: 2048 kB\n"

	pastedNodes = "$ grep Huge /sys/devices/system/node/node*/meminfo\n" +
		"/sys/devices/system/node/node0/meminfo:Node 0 HugePages_Total: 600\n" +
		"/sys/devices/system/node/node0/meminfo:Node 0 HugePages_Free: 550\n" +
		"/sys/devices/system/node/node3/meminfo:Node 3 HugePages_Total: 100\n" +
		"/sys/devices/system/node/node3/meminfo:Node 3 HugePages_Free: 100\n"
	pastedNumastat = `Per-node system memory usage (in MBs):
                          Node 0          Node 1           Total
                 --------------- --------------- ---------------
MemTotal                 4000.00         4000.00         8000.00
AnonHugePages              12.00            6.00           18.00
HugePages_Total            64.00           32.00           96.00
HugePages_Free             60.00            0.00           60.00
`
	pastedSolarisRows = `0000000400000000    4194304    4194304          -    4194304 256M rwxsR    [ ism shmid=0x1c ]
0000000500000000       8192       8192          -       8192   4M rwxsR    [ ism shmid=0x1c ]
`
	pastedSolaris = `917:	/opt/db/bin/engine -d
         Address     Kbytes        RSS       Anon     Locked Pgsz Mode   Mapped File
0000000100000000       1024       1024          -          -   8K r-x--  engine
0000000100200000       8192       3072       3072          -   8K rw---    [ heap ]
` + pastedSolarisRows + `---------------- ---------- ---------- ---------- ----------
        total Kb    4211712    4206592       3072    4202496
`
	pastedProcps = `88:   /bin/dd if=x
     Address Perm   Offset Device Inode  Size KernelPageSize   Rss   Pss Anonymous AnonHugePages Private_Hugetlb  VmFlags Mapping
    00400000 r-xp 00000000  08:01    12  1024              4  1024  1024         0             0               0    rd ex dd
7f0000000000 rw-p 00000000  00:00     0  6144              4  6144  6144      6144          6144               0 rd wr hg
7ffc00000000 rw-p 00000000  00:00     0  1024              4  1024  1024      1024             0               0 rd wr gd [stack]
                                        ===== ============== ===== ===== ========= ============= ===============
                                         8192             12  8192  8192      7168          6144               0 KB
`
	pastedSettings = "[root@db1 ~]# cd " + thpDir + "\n[root@db1 thp]# cat {enabled,defrag} khugepaged/max_ptes_none\n" +
		"always [madvise] never\nalways madvise [never]\n64\n"
	pastedRequest = "$ echo 1024 | sudo tee /proc/sys/vm/nr_hugepages\n1024\n$ grep Huge /proc/meminfo\n" + smallMeminfo
)

// newerPastes are read by more than the parser of fields.
var newerPastes = []string{smallMeminfo + pastedNodes, pastedNumastat, pastedSolaris, pastedProcps, pastedSettings, pastedRequest}

func wantShown(t *testing.T, text string, wanted ...string) {
	t.Helper()
	got := shown(t, text)
	for _, want := range wanted {
		unwanted, isUnwanted := strings.CutPrefix(want, "NOT ")
		if strings.Contains(got, unwanted) == isUnwanted {
			t.Errorf("want %q in: %s\nfor:\n%s", want, got, text)
		}
	}
}

func TestALineBelongsToTheCommandAboveIt(t *testing.T) {
	const enabled, defrag = "always madvise [never]\n", "[always] madvise never\n"
	for _, settings := range []string{
		"$ cat " + thpDir + "enabled\n" + enabled + "$ cat " + thpDir + "defrag\n" + defrag,
		"db1:~ # cat " + thpDir + "defrag " + thpDir + "enabled\n" + defrag + enabled,
		thpDir + "enabled:" + enabled + thpDir + "defrag:" + defrag,
		"==> enabled <==\n" + enabled + "\n==> defrag <==\n" + defrag,
		"My enabled file has " + enabled + "and defrag: " + defrag,
	} {
		wantShown(t, settings+oldMapping, "enabled is never", "(defrag to always)", "NOT khugepaged", "NOT Not used")
	}
	wantShown(t, enabled+defrag+oldMapping, "could be from enabled or from defrag", "Not used: 2 lines of paste (1, 2).",
		"NOT enabled is", "NOT Wait for khugepaged")
	wantShown(t, "$ cat "+thpDir+"enabled\n"+enabled+"$ echo always > "+thpDir+"enabled\n"+oldMapping, "NOT enabled is never")
	wantShown(t, "$ cat "+thpDir+"khugepaged/defrag\n1\n"+smallMeminfo, "NOT defrag", "1 line of paste (2)")

	for _, text := range []string{
		"$ grep Huge /proc/meminfo\n" + smallMeminfo + "$ grep -i huge /proc/77/smaps\n" + hugeLines,
		"$ grep AnonHuge /proc/77/smaps\nAnonHugePages: 4096 kB\nAnonHugePages: 2048 kB\n" +
			"$ grep AnonHuge /proc/meminfo\nAnonHugePages: 307200 kB\n",
	} {
		wantShown(t, text, "The lines of the process (77) show 6 MiB on thp:2M", "300 MiB is on THP")
	}
	wantShown(t, smallMeminfo+"and for the process:\nAnonHugePages: 0 kB\n", "300 MiB is on THP", "2 lines of paste (6, 7)")
}

func TestAPartIsNeverTheWhole(t *testing.T) {
	const oneMapping = "Rss: 4096 kB\nPss: 4096 kB\nAnonymous: 4096 kB\nAnonHugePages: 4096 kB\n"
	wantShown(t, oneMapping, "one mapping of the process; the rest is not shown", "100% of the 4 MiB resident in that mapping")
	wantShown(t, oneMapping+"--\n"+oneMapping, "only a part of the process: 2 mappings", "8 MiB resident in those")
	wantShown(t, "$ head -44 /proc/9/smaps\n"+pastedSmaps, "only a part of <b>server (9): 4 mappings")
	wantShown(t, "$ cat /proc/9/smaps\n"+pastedSmaps, "NOT only a part")
	wantShown(t, "$ grep -v Hugetlb /proc/9/smaps_rollup\n"+oneMapping, "the 4 MiB resident in the process (9)", "NOT mapping of")
	wantShown(t, pastedNodes, "On the nodes that are shown, the hugetlb pool has 700 pages")
	wantShown(t, pastedSolarisRows, "one mapping of the process; the rest is not shown", "99% on 256M (4 GiB)")
	wantShown(t, "$ cat /proc/9/smaps\n"+pastedSmaps+pastedStatus, "in <b>server (9)", "NOT off for the process")
}

func TestEachNodesPoolIsShown(t *testing.T) {
	wantShown(t, smallMeminfo+pastedNodes, "650 really available. It has 600 on node 0 (550 free), 100 on node 3 (100 free).")
	wantShown(t, pastedNumastat, "64 MiB on node 0 (60 MiB free), 32 MiB on node 1 (0 B free)",
		"18 MiB is on THP", "NOT Not used")
	wantShown(t, "Hugepagesize: 2048 kB\n"+strings.ReplaceAll(pastedNumastat, ".00", ",00"), "64 MiB on node 0")
	nodes, _ := json.Marshal(examined(t, smallMeminfo+pastedNodes).Host.Nodes[1])
	if !strings.HasPrefix(string(nodes), `{"node":3,"total":100,"free":100,"total_bytes":209715200,`) {
		t.Errorf("the second node is %s", nodes)
	}
}

func TestBothSystemsPmapIsRead(t *testing.T) {
	wantShown(t, pastedSolaris, "of the 4.01 GiB resident in engine (917): 99% on 256M (4 GiB), under 1% on 4M (8 MiB).",
		"The other 4 MiB is on 8K. 4.01 GiB of it is locked", "ISM shmid 0x1c", "NOT only a part", "NOT mlockall", "NOT Not used")
	if found := examined(t, pastedSolaris); found.Large["256M"] != 4*results.GiB || *found.LockedBytes != 4104*results.MiB {
		t.Errorf("%v on large pages, and %s locked", found.Large, found.LockedBytes)
	}
	untouched := strings.Replace(pastedSolaris, "4194304 256M", "4194304    -", 1)
	wantShown(t, untouched, "does not show the rest's pages", "4 GiB is resident but has no translation")
	wantShown(t, pastedProcps, "(thp:2M) hold 75% of the 8 MiB resident in dd (88)", "NOT only a part", "NOT Not used")
}

func TestAPoolThatIsSmallerThanWasAskedForIsPointedOut(t *testing.T) {
	const short = "1024 pages were asked for, and only 700 given."
	for _, before := range []string{
		"# sysctl -w vm.nr_hugepages=1024\nvm.nr_hugepages = 1024\n",
		"$ grep huge /etc/sysctl.conf\nvm.nr_hugepages=1024\n",
		"$ cat /proc/cmdline\nro hugepagesz=1G hugepages=9 hugepagesz=2M hugepages=1024\n",
	} {
		wantShown(t, before+smallMeminfo, short, "compact_memory")
	}
	wantShown(t, pastedRequest, short, "NOT Not used")
	wantShown(t, smallMeminfo+"$ sysctl vm.nr_hugepages=1024\nvm.nr_hugepages = 1024\n", "NOT given.", "no later reading shows")
	wantShown(t, "$ sysctl vm.nr_hugepages=700\n"+smallMeminfo, "NOT asked for")
	wantShown(t, "$ sysctl vm.nr_hugepages=1024\nsysctl: permission denied on key\n$ cat /proc/meminfo\n"+smallMeminfo,
		"NOT asked for", "It needs root")
	wantShown(t, pastedSettings+"$ echo never > enabled\n-bash: enabled: Permission denied\n", "madvise", "changed nothing")
	wantShown(t, "vm.nr_hugepages = 1024\n$ cat /proc/meminfo\nMemTotal: 2000000 kB\n"+smallMeminfo,
		short, "Lower the request", "NOT compact")
}

func TestRemarksAndSettingsAreRead(t *testing.T) {
	wantShown(t, "HugePages_Total: 8 (as set)\nHugePages_Free: 0  <-- why?\nHugepagesize: 1048576 kB !!\n",
		"The hugetlb pool of 1G pages has 8 pages (8 GiB), all used.", "pagebench host names them")
	wantShown(t, pastedSettings, "THP is set to madvise (defrag to never), so only private memory with MADV_HUGEPAGE",
		"never: no fault stalls", "fills up to 64 unused pages", "NOT Not used")
	const pool = "/sys/kernel/mm/hugepages/hugepages-1048576kB/"
	wantShown(t, smallMeminfo+"Hugetlb: 5627904 kB\n"+pool+"free_hugepages:3\n"+pool+"nr_hugepages:4\n"+pool+"resv_hugepages:1\n",
		"The hugetlb pool of 1G pages has 4 pages (4 GiB): 1 used, 1 reserved and 2 really available.", "NOT To see the others")
}

func TestAFolderIsACopyOfAHost(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{
		"proc/meminfo":     smallMeminfo,
		"proc/cmdline":     "root=/dev/sda1 hugepages=900\n",
		thpDir + "enabled": "always madvise [never]\n",
		thpDir + "defrag":  "[always] madvise never\n",
		"sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages": "700\n",
	} {
		file := filepath.Join(folder, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, []byte(content), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	outside := filepath.Join(t.TempDir(), "shmem_enabled")
	link := filepath.Join(folder, thpDir, "shmem_enabled")
	written := os.WriteFile(outside, []byte("always within_size advise [never]"), 0o644)
	if err := errors.Join(written, os.Symlink(outside, link)); err != nil {
		t.Fatal(err)
	}
	found, err := inspect.ExamineFolder(folder)
	if err != nil {
		t.Fatal(err)
	}
	settings, _ := json.Marshal(found.Settings)
	if string(settings) != `{"transparent_hugepage/defrag":"always","transparent_hugepage/enabled":"never"}` ||
		*found.Host.Pool.Asked != 900 || *found.Host.Nodes[0].Total != 700 || found.Unused != nil {
		t.Errorf("%s, %+v, %+v", settings, found.Host, found.Unused)
	}
	if _, err := inspect.ExamineFolder(t.TempDir()); err == nil || !strings.Contains(err.Error(), "no proc/meminfo") {
		t.Errorf("an empty folder gives %v", err)
	}
}

func TestAFileBeyondTheLimitIsRefusedUnread(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "smaps"))
	if err == nil {
		err = file.Truncate(257 << 20)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	_, err = inspect.ExamineText(inspect.Paste{Name: "smaps", Text: file})
	offset, _ := file.Seek(0, io.SeekCurrent)
	if err == nil || !strings.Contains(err.Error(), "longer than 256 MiB") || offset > 0 {
		t.Errorf("%v, after %d bytes", err, offset)
	}
}

func FuzzSolarisPmap(f *testing.F) { fuzzPastes(f, pastedSolaris, pastedSolarisRows) }
func FuzzProcpsPmap(f *testing.F)  { fuzzPastes(f, pastedProcps) }
func FuzzNumastat(f *testing.F)    { fuzzPastes(f, pastedNumastat, smallMeminfo+pastedNumastat) }
func FuzzCommandsAndSettings(f *testing.F) {
	fuzzPastes(f, pastedSettings, pastedRequest, smallMeminfo+pastedNodes, "$ grep Huge /proc/7/smaps\n"+hugeLines)
}

func TestALineThatIsTooLongIsCountedAndTheRestIsRead(t *testing.T) {
	long := strings.Repeat("x", 200_000)
	wantShown(t, long+"\n"+smallMeminfo+long, "300 MiB is on THP", "2 lines of paste (1, 7)")
}
