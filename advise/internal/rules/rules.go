// Package rules works out from a host's facts, without a system call, whether a request can be met.
package rules

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Obstacle is why a request cannot be met now.
type Obstacle struct {
	Reason  string
	Enable  string
	Changes []results.Setting
}

func obstacle(format string, values ...interface{}) *Obstacle {
	return &Obstacle{Reason: fmt.Sprintf(format, values...)}
}

func (o *Obstacle) mendedBy(command string) *Obstacle {
	o.Enable = command
	return o
}

func (o *Obstacle) mendedByWriting(file, value string) *Obstacle {
	o.Changes = append(o.Changes, results.Setting{File: file, Value: value})
	return o.mendedBy("echo " + value + " | sudo tee " + file)
}

// Check returns what stands in the way of the request, or nil. filesystem is for the file region.
func Check(host results.Host, request vm.Request, filesystem results.Filesystem) *Obstacle {
	if request.Region == results.File && filesystem.PageBytes == 0 && filesystem.FreeBytes < request.Bytes {
		return obstacle("the %s filesystem has %s free and the file needs %s; choose another --dir",
			filesystem.Type, filesystem.FreeBytes.Rounded(), request.Bytes.Rounded())
	}
	need := StackLimit(host, request)
	if limit := host.Limits.StackBytes; limit != nil && *limit < need {
		return obstacle("the hard stack limit is %s and the region needs %s", limit.Rounded(), need.Rounded()).
			mendedBy(raiseStackLimit(host, need))
	}
	if host.OS == "linux" {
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
	if host.OS == "linux" {
		return fmt.Sprintf("sudo prlimit --pid $$ --stack=%d", uint64(need))
	}
	return fmt.Sprintf("pfexec plimit -s %d,%[1]d $$", uint64(need.RoundUp(results.KiB)/results.KiB))
}

func checkSolaris(host results.Host, request vm.Request) *Obstacle {
	if request.Pages == results.ISM || request.Pages == results.DISM {
		if request.Region != results.Shm {
			return obstacle("%s is a kind of shared memory, so only the shm region can have it", strings.ToUpper(string(request.Pages)))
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
	return obstacle("this host has no %s pages; it has %s", pages, strings.Join(names, ", "))
}

// Judge lists the sizes with whether each can be had for private memory, and adds the warnings.
func Judge(host *results.Host, names []results.Pages) {
	host.PageSizes = make([]results.PageSize, len(names))
	for i, pages := range names {
		host.PageSizes[i] = results.PageSize{Pages: pages, Bytes: pages.Size(), Usable: true}
	}
	// The advice is for a pool that holds a run of the usual size, not for one page.
	const usualRegion = 64 * results.MiB
	for i := range host.PageSizes {
		size := &host.PageSizes[i]
		request := vm.Request{Region: results.Mmap, Pages: size.Pages, Bytes: size.Bytes}
		found := Check(*host, request, results.Filesystem{})
		if found == nil {
			continue
		}
		request.Bytes = usualRegion
		if usualRegion < 2*size.Bytes {
			request.Bytes = 2 * size.Bytes
		}
		if roomy := Check(*host, request, results.Filesystem{}); roomy != nil && len(roomy.Changes) > 0 {
			found = roomy
		}
		size.Usable = false
		size.Reason = found.Reason
		size.Enable = found.Enable
	}
	host.Warnings = linuxWarnings(*host)
}
