package solaris

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// noLimit is below RLIM_INFINITY and the maximum of a resource control, and above any real limit.
const noLimit = 1 << 60

func limitOf(bytes uint64) *results.Size {
	if bytes >= noLimit {
		return nil
	}
	return (*results.Size)(&bytes)
}

func (s System) limits(basePage results.Size) (results.Limits, error) {
	var stack, data, space Rlimit
	for resource, limit := range map[int32]*Rlimit{rlimitStack: &stack, rlimitData: &data, rlimitAddressSpace: &space} {
		if err := s.Libc.Getrlimit(resource, limit); err != nil {
			return results.Limits{}, err
		}
	}
	limits := results.Limits{
		StackBytes:        limitOf(stack.Hard),
		DataBytes:         limitOf(data.Soft),
		AddressSpaceBytes: limitOf(space.Soft),
	}
	limits.Controls = s.Controls(os.Getpid())
	limits.LockedBytes = roomToLock(limits.Controls)

	// Unlocking what is not locked changes nothing, and needs the same privilege as locking.
	scratch, err := s.Map(basePage, vm.Private|vm.Read, -1)
	if err != nil {
		return limits, err
	}
	if errors.Is(s.Unlock(scratch, 0), syscall.EPERM) {
		limits.LockedBytes = new(results.Size)
	}
	return limits, s.Unmap(scratch)
}

// Controls leaves out a control that prctl cannot read. A call that later passes that limit says why it failed.
func (s System) Controls(pid int) []results.ResourceControl {
	var controls []results.ResourceControl
	names := []string{"project.max-locked-memory", "zone.max-locked-memory", "project.max-shm-memory", "zone.max-shm-memory"}
	for _, name := range names {
		output, _ := s.Output("/usr/bin/prctl", "-P", "-n", name, strconv.Itoa(pid))
		if control, found := parseControl(name, output); found {
			controls = append(controls, control)
		}
	}
	return controls
}

// parseControl reads prctl's lines of name, privilege, value, flag and action. A control may have several
// values. The limit is the lowest one that denies; the others only send a signal.
func parseControl(name, output string) (control results.ResourceControl, found bool) {
	control.Name = name
	lowest := uint64(noLimit)
	for _, line := range strings.Split(output, "\n") {
		words := strings.Fields(line)
		if len(words) < 5 || words[0] != name {
			continue
		}
		privilege, action := words[1], words[4]
		value, err := strconv.ParseUint(words[2], 10, 64)
		if err != nil {
			continue
		}
		found = true
		if privilege == "usage" {
			control.UsedBytes = results.Size(value)
		} else if strings.Contains(action, "deny") && value < lowest {
			lowest = value
		}
	}
	control.LimitBytes = limitOf(lowest)
	return control, found
}

// roomToLock returns the least room under any control on locked memory, or nil if there is no limit.
func roomToLock(controls []results.ResourceControl) *results.Size {
	var least *results.Size
	for _, control := range controls {
		if control.LimitBytes == nil || !strings.HasSuffix(control.Name, ".max-locked-memory") {
			continue
		}
		room := arith.SaturatingSubSize(*control.LimitBytes, control.UsedBytes)
		if least == nil || room < *least {
			least = &room
		}
	}
	return least
}
