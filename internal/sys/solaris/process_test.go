package solaris

import (
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/internal/sys/vm"
)

// withProc returns a big-endian system whose /proc has these files.
func withProc[Record any](files map[string]Record) System {
	return System{
		Order: binary.BigEndian,
		ReadProc: func(path string) ([]byte, error) {
			record, exists := files[strings.TrimPrefix(path, "/proc/")]
			if !exists {
				return nil, os.ErrNotExist
			}
			return binary.Append(nil, binary.BigEndian, record)
		},
		ListProc: func() (names []string) {
			for _, path := range slices.Sorted(maps.Keys(files)) {
				names = append(names, strings.TrimSuffix(path, "/psinfo"))
			}
			return names
		},
		ReadLink: func(string) (string, error) { return "", os.ErrNotExist },
	}
}

func TestInspectJoinsRecordsAndTellsSegmentsApart(t *testing.T) {
	const (
		private = 0x46  // MA_ANON, MA_READ and MA_WRITE
		systemV = 0x24e // and MA_SHM and MA_SHARED
		mega    = 1 << 20
	)
	records := []xmapEntry{
		{Address: 4 * mega, Size: 4 * mega, Flags: private, Resident: 512, Anonymous: 512, HardwarePage: 4 * mega},
		{Address: 8 * mega, Size: mega, Flags: private, Resident: 2, HardwarePage: 8192}, // copy-on-write
		{Address: 9 * mega, Size: mega, Flags: private, Resident: 4},                     // and not touched since the fork
		{Address: 10 * mega, Size: mega, Flags: systemV, SharedID: 7, Resident: 1, HardwarePage: 8192},
		{Address: 16 * mega, Size: mega, Flags: systemV, SharedID: -1},
		{Address: 32 * mega, Size: 2 * mega, Flags: systemV, SharedID: -1},
	}
	for i := range records {
		records[i].PageSize = 8192
	}
	system := withProc(map[string]any{"1/xmap": records, "1/status": statusHead{HeapBase: 5 * mega, HeapSize: 5 * mega}})
	process, err := system.Inspect(1, vm.Detail{})
	var got []string
	for _, mapping := range process.Mappings {
		got = append(got, fmt.Sprintf("%s %s %q %v", mapping.Kind, mapping.Bytes, mapping.Object, mapping.Data))
	}
	want := []string{
		`heap 6M "" map[4M:4M 8K:16K default:32K]`,
		`system-v 1M "shmid 7" map[8K:8K]`,
		`system-v 1M "shared at 0x1000000" map[]`,
		`system-v 2M "shared at 0x2000000" map[]`,
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	if usage, _ := system.ProcessUsage(1); usage.PrivateBytes != 4*mib+48*kib || usage.FileBytes != 0 {
		t.Errorf("usage = %+v", usage)
	}
}

func TestOnlyAContractThatCtrunMadeIsFollowed(t *testing.T) {
	files := map[string]infoHead{}
	add := func(pid, parent, contract int32, name string) {
		info := infoHead{PID: pid, Parent: parent, Contract: contract, Threads: 1}
		copy(info.Name[:], name)
		files[fmt.Sprint(pid, "/psinfo")] = info
	}
	add(1, 0, 1, "init")
	add(2, 1, 50, "sshd")
	add(3, 2, 60, "bash")
	add(4, 1, 60, "someone's job") // an orphan of the login's contract
	add(5, 3, 60, "ctrun")
	add(6, 5, 70, "pagebench")
	add(7, 1, 70, "server")
	add(8, 7, 70, "worker")
	childrenOf := withProc(files).Children()
	got := fmt.Sprint(childrenOf(3), childrenOf(6), childrenOf(7))
	if got != "[5] [7] [8]" {
		t.Errorf("the children of the shell, of pagebench and of the server are %s", got)
	}
}

func TestStatusAddsTheChildrensTimeAndFailsForAZombie(t *testing.T) {
	system := withProc(map[string]infoHead{
		"1/psinfo": {Threads: 2, ResidentKibibytes: 2048, Time: timespec{1, 5e8}, ChildrenTime: timespec{2, 0}},
		"2/psinfo": {Threads: 0},
	})
	status, err := system.ProcessStatus(1)
	if err != nil || status.ResidentBytes != 2*mib || status.CPUTime != 3500*time.Millisecond {
		t.Errorf("%+v, %v", status, err)
	}
	if _, err := system.ProcessStatus(2); err == nil {
		t.Error("a zombie counts as alive")
	}
}

func FuzzXmap(f *testing.F) {
	seed, _ := binary.Append(nil, binary.BigEndian, []xmapEntry{ // Fixed-size values always encode.
		{Address: 4 << 20, Size: 4 << 20, Flags: 0x46, PageSize: 8192, Resident: 512, Anonymous: 512, HardwarePage: 4 << 20},
		{Address: 8 << 20, Size: 1 << 20, Flags: 0x24e, PageSize: 8192, Resident: 1, Locked: 1, SharedID: 7},
	})
	f.Add(seed)
	status, _ := binary.Append(nil, binary.BigEndian, statusHead{})
	f.Fuzz(func(t *testing.T, xmap []byte) {
		system := withProc(map[string][]byte{"1/xmap": xmap, "1/status": status})
		process, err := system.Inspect(1, vm.Detail{})
		records := len(xmap) / binary.Size(xmapEntry{})
		if isWhole := len(xmap)%binary.Size(xmapEntry{}) == 0; err == nil && (!isWhole || len(process.Mappings) > records) {
			t.Errorf("%d bytes gave %d mappings", len(xmap), len(process.Mappings))
		}
	})
}
