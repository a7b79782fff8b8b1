package linux

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/advise/internal/vm"
)

// event is a type and a config of perf_event_open.
type event struct {
	kind   uint32
	config uint64
}

// dataTLBLoadMiss means a page walk on both Intel and AMD: a miss that the second level catches is not counted.
var dataTLBLoadMiss = event{kind: 3, config: 0x10003}

// eventAttributes is the first version of struct perf_event_attr, which every kernel takes.
type eventAttributes struct {
	kind, size uint32
	config     uint64
	_          [2]uint64
	readFormat uint64
	flags      uint64
	_          [2]uint64
}

func (System) Stolen(cpu int) time.Duration { return live.Stolen(cpu) }

func (System) CountWalks(work func()) (uint64, error) { return count(dataTLBLoadMiss, work) }

func open(counted event) (*os.File, error) {
	const (
		withTimes   = 3 // PERF_FORMAT_TOTAL_TIME_ENABLED and PERF_FORMAT_TOTAL_TIME_RUNNING
		closeOnExec = 8
		none        = ^uintptr(0)
	)
	attributes := &eventAttributes{kind: counted.kind, config: counted.config, readFormat: withTimes}
	attributes.size = uint32(unsafe.Sizeof(*attributes))
	// exclude_kernel and exclude_hv are bit fields, which a big-endian C compiler fills from the top.
	attributes.flags = 1<<5 | 1<<6
	if vm.NativeOrder() == binary.BigEndian {
		attributes.flags = 1<<(63-5) | 1<<(63-6)
	}
	fd, err := call(sysPerfEventOpen, uintptr(unsafe.Pointer(attributes)), 0, none, none, closeOnExec, 0)
	runtime.KeepAlive(attributes)
	switch {
	case err == nil:
		return os.NewFile(fd, "counter"), nil
	case errors.Is(err, syscall.EACCES), errors.Is(err, syscall.EPERM):
		return nil, errors.New("perf_event_open is forbidden; " +
			"set kernel.perf_event_paranoid to 2, or allow the call in the container")
	case errors.Is(err, syscall.ENOENT), errors.Is(err, syscall.ENOSYS), errors.Is(err, syscall.EOPNOTSUPP):
		return nil, errors.New("the kernel offers no such hardware counter, as is usual in a virtual machine")
	}
	return nil, fmt.Errorf("perf_event_open: %w", err)
}

func count(counted event, work func()) (uint64, error) {
	counter, err := open(counted)
	if err != nil {
		return 0, err
	}
	defer counter.Close()
	var before, after struct{ Count, Enabled, Running uint64 }
	if err := binary.Read(counter, vm.NativeOrder(), &before); err != nil {
		return 0, err
	}
	work()
	if err := binary.Read(counter, vm.NativeOrder(), &after); err != nil {
		return 0, err
	}
	if after.Running == before.Running {
		return 0, errors.New("the counter never ran, because others have taken them all")
	}
	// A counter that was shared with others ran for part of the time only.
	events := float64(after.Count - before.Count)
	enabled := float64(after.Enabled - before.Enabled)
	running := float64(after.Running - before.Running)
	return uint64(events * enabled / running), nil
}
