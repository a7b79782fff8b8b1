package solaris

import (
	"bytes"
	"encoding/binary"
	"os"
	"strconv"
	"time"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// readHead fills a structure from the start of one of a process's files.
func (s System) readHead(process, file string, head interface{}) error {
	content, err := s.ReadProc("/proc/" + process + "/" + file)
	if err != nil {
		return err
	}
	return binary.Read(bytes.NewReader(content), s.Order, head)
}

// cString returns the text before the first zero byte.
func cString(field []byte) string {
	text, _, _ := bytes.Cut(field, []byte{0})
	return string(text)
}

func (t timespec) duration() time.Duration {
	return time.Duration(t.Seconds)*time.Second + time.Duration(t.Nanoseconds)
}

func (s System) ProcessStatus(pid int) (vm.ProcessStatus, error) {
	var info infoHead
	if s.readHead(strconv.Itoa(pid), "psinfo", &info) != nil || info.Threads == 0 {
		return vm.ProcessStatus{}, os.ErrProcessDone
	}
	return vm.ProcessStatus{
		ResidentBytes: results.Size(info.ResidentKibibytes) * results.KiB,
		CPUTime:       info.Time.duration() + info.ChildrenTime.duration(),
		StartTicks:    uint64(info.Start.duration()),
		Name:          cString(info.Name[:]),
		Parent:        int(info.Parent),
		Group:         int(info.Group),
		Session:       int(info.Session),
	}, nil
}

// Children cannot go by parents alone, because an orphan always goes to init here. But it stays in its process
// contract. Where ctrun made that contract for one process, the orphan is counted as a child of that process.
// Other contracts, such as a login's or a service's, hold unrelated processes, and are not followed.
func (s System) Children() func(pid int) []int {
	all := map[int32]infoHead{}
	var pids []int32
	for _, name := range s.ListProc() {
		var info infoHead
		if s.readHead(name, "psinfo", &info) == nil { // It may have ended.
			all[info.PID] = info
			pids = append(pids, info.PID)
		}
	}
	founders := map[int32]int32{} // by contract
	for pid, info := range all {
		parent := all[info.Parent]
		if cString(parent.Name[:]) == "ctrun" && parent.Contract != info.Contract {
			founders[info.Contract] = pid
		}
	}
	byParent := map[int][]int{}
	for _, pid := range pids {
		info := all[pid]
		parent := info.Parent
		founder, followed := founders[info.Contract]
		if followed && pid != founder && all[parent].Contract != info.Contract {
			parent = founder
		}
		byParent[int(parent)] = append(byParent[int(parent)], int(pid))
	}
	return func(pid int) []int { return byParent[pid] }
}
