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

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// eventAttributes is the first version of struct perf_event_attr, which every kernel takes.
type eventAttributes struct {
	kind, size uint32
	config     uint64
	_          [2]uint64
	readFormat uint64
	flags      uint64
	_          [2]uint64
}

// Stolen returns how long a hypervisor has kept a processor from running, or 0 where that is not known.
func (System) Stolen(cpu int) time.Duration { return live.Stolen(cpu) }

// Shortage and PageMoves return the counts since boot, or nil if the kernel keeps none.
func (System) Shortage() *results.Shortage { return live.Shortage() }

func (System) PageMoves() *results.PageMoves { return live.PageMoves() }

func (System) CountWalks(work func()) (uint64, error) {
	walks, err := live.WalkEvent(runtime.GOARCH, live.CurrentCPU())
	if err != nil {
		return 0, err
	}
	return count(walks, work)
}

// probeWalks returns why walks cannot be counted on the processor, or nil.
func probeWalks(cpu *int) error {
	if cpu == nil {
		cpu = new(int)
	}
	walks, err := live.WalkEvent(runtime.GOARCH, *cpu)
	if err != nil {
		return err
	}
	counter, err := open(walks)
	if err != nil {
		return err
	}
	return counter.Close()
}

func open(counted procfs.Event) (*os.File, error) {
	const (
		withTimes   = 3 // PERF_FORMAT_TOTAL_TIME_ENABLED and PERF_FORMAT_TOTAL_TIME_RUNNING
		closeOnExec = 8
		none        = ^uintptr(0)
	)
	attributes := &eventAttributes{kind: counted.Type, config: counted.Config, readFormat: withTimes}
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

func count(counted procfs.Event, work func()) (uint64, error) {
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
		return 0, errors.New("the counter never ran, because others have taken them all, " +
			"or the thread moved to another kind of core")
	}
	// A counter that was shared with others ran for part of the time only.
	events := float64(after.Count - before.Count)
	enabled := float64(after.Enabled - before.Enabled)
	running := float64(after.Running - before.Running)
	return uint64(events * enabled / running), nil
}
