// Package rules works out from a host's facts, without a system call, whether a request can be met.
// Start at [Check].
package rules

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Obstacle is why a request cannot be met now.
type Obstacle struct {
	Cause   results.Cause
	Enable  string            // a shell command that fixes it, where one does
	Changes []results.Setting // the writes with which root can fix it, in order
}

// unsupported is an obstacle that no setting removes.
func unsupported(format string, values ...interface{}) *Obstacle {
	return &Obstacle{Cause: results.Cause{Code: results.Unsupported, Detail: fmt.Sprintf(format, values...)}}
}

// fixedByWriting is an obstacle that root removes by those writes.
func fixedByWriting(cause results.Cause, changes ...results.Setting) *Obstacle {
	var commands []string
	for _, change := range changes {
		commands = append(commands, change.Command())
	}
	if len(changes) == 1 {
		cause.FixFile = changes[0].File
		cause.FixValue = changes[0].Value
	}
	return &Obstacle{Cause: cause, Enable: strings.Join(commands, " && "), Changes: changes}
}

// Check returns what stands in the way of the request, or nil. filesystem is for the file region.
func Check(host results.Host, request vm.Request, filesystem results.Filesystem) *Obstacle {
	if request.Region == results.File && filesystem.PageBytes == 0 && filesystem.FreeBytes < request.Bytes {
		cause := results.Cause{
			Code: results.DiskFull,
			Name: filesystem.Type,
			Room: filesystem.FreeBytes,
			Need: uint64(request.Bytes),
		}
		return &Obstacle{Cause: cause}
	}
	need := StackLimit(host, request)
	if limit := host.Limits.StackBytes; limit != nil && *limit < need {
		cause := results.Cause{Code: results.StackTooSmall, Limit: *limit, Need: uint64(need)}
		return &Obstacle{Cause: cause, Enable: raiseStackLimit(host, need)}
	}
	if host.IsLinux() {
		return checkLinux(host, request, filesystem)
	}
	return checkSolaris(host, request)
}

// StackLimit returns the stack limit that a process must start with to meet the request, or 0.
func StackLimit(host results.Host, request vm.Request) results.Size {
	if request.Region != results.Stack {
		return 0
	}
	alignment := host.THPBytes
	for _, size := range host.PageSizes {
		if size.Pages.Mechanism() == results.Plain && size.Bytes <= request.Bytes && size.Bytes > alignment {
			alignment = size.Bytes
		}
	}
	const ordinaryUse = 4 * results.MiB
	return request.Bytes + 2*alignment + vm.StackMargin + ordinaryUse
}

func raiseStackLimit(host results.Host, need results.Size) string {
	if host.IsLinux() {
		return fmt.Sprintf("sudo prlimit --pid $$ --stack=%d", uint64(need))
	}
	return fmt.Sprintf("pfexec plimit -s %d,%[1]d $$", uint64(need.RoundUp(results.KiB)/results.KiB))
}

func checkSolaris(host results.Host, request vm.Request) *Obstacle {
	if request.Pages == results.ISM || request.Pages == results.DISM {
		if request.Region != results.Shm {
			name := strings.ToUpper(string(request.Pages))
			return unsupported("%s is a kind of shared memory, so only the shm region can have it", name)
		}
	} else if request.Pages.Size() != 0 && !has(host, request.Pages) {
		return absent(host, request.Pages)
	}
	return nil
}

func has(host results.Host, pages results.Pages) bool {
	for _, size := range host.PageSizes {
		if size.Pages == pages {
			return true
		}
	}
	return false
}

func absent(host results.Host, pages results.Pages) *Obstacle {
	var names []string
	for _, size := range host.PageSizes {
		names = append(names, string(size.Pages))
	}
	return unsupported("this host has no %s pages; it has %s", pages, strings.Join(names, ", "))
}

// usualRegion is the size of a default run. Advice is for a pool that holds one, not for a single page.
const usualRegion = 64 * results.MiB

// defaultNode returns the node on which a default run wants its pages, or nil.
func defaultNode(host results.Host) *int {
	if host.DefaultCPU == nil {
		return nil
	}
	return host.NodeFor(*host.DefaultCPU)
}

// ObstacleToSize returns what keeps private memory from even one such page, or nil.
// Where it can, it gives the fix that is enough for a usual run.
func ObstacleToSize(host results.Host, pages results.Pages) *Obstacle {
	request := vm.Request{Region: results.Mmap, Pages: pages, Bytes: pages.Size(), Node: defaultNode(host)}
	toOnePage := Check(host, request, results.Filesystem{})
	if toOnePage == nil {
		return nil
	}
	request.Bytes = arith.MaxSize(usualRegion, 2*pages.Size())
	if toRun := Check(host, request, results.Filesystem{}); toRun != nil && len(toRun.Changes) > 0 {
		return toRun
	}
	return toOnePage
}

// DescribeSizes lists the sizes with whether each can be had for private memory, and adds the warnings.
func DescribeSizes(host *results.Host, names []results.Pages) {
	host.PageSizes = make([]results.PageSize, len(names))
	for i, pages := range names {
		host.PageSizes[i] = results.PageSize{Pages: pages, Bytes: pages.Size(), Usable: true}
	}
	for i := range host.PageSizes {
		size := &host.PageSizes[i]
		if found := ObstacleToSize(*host, size.Pages); found != nil {
			size.Usable = false
			size.Reason = found.Cause.String()
			size.Enable = found.Enable
		}
	}
	host.Warnings = linuxWarnings(*host)
}
