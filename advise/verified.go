package advise

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"sort"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/internal/pagenames"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// AllocateVerified returns that many bytes of private memory, zeroed and resident, once the system has shown that
// at least nine tenths of it is on large pages. [Memory.Pages] says which. The mapping is rounded up to whole pages.
//
// It takes the largest size that is usable now, and THP before a pool. It takes a page of over 8 MiB only if
// the rounding adds at most an eighth. To choose yourself, name the sizes in the order in which to try them.
// End with [results.Default] to accept whatever the system gives.
//
// The garbage collector does not see this memory. Never keep a Go pointer there, and call [Memory.Close].
func AllocateVerified(bytes results.Size, choices ...results.Pages) (*Memory, error) {
	if bytes == 0 || bytes > mostBytes {
		return nil, explain(vm.Allocate, bytes, invalid("the size must be above 0, and fit in the address space"))
	}
	host, err := sys.Host()
	if err != nil {
		return nil, err
	}
	var candidates []results.Pages
	for _, name := range choices {
		pages, err := results.ParsePages(string(name))
		if err != nil {
			return nil, explain(vm.Allocate, bytes, invalid(err.Error()))
		}
		candidates = append(candidates, pagenames.WithMechanisms(pages, host)...)
	}
	if len(choices) == 0 {
		candidates = largePagesFor(bytes, host)
	}
	var refusals []string
	for _, pages := range candidates {
		memory, err := allocateOn(pages, bytes, host)
		if err == nil {
			return memory, nil
		}
		refusals = append(refusals, fmt.Sprintf("%s: %v", pages, err))
	}
	return nil, explain(vm.Allocate, bytes, vm.Refusal{Errno: syscall.ENOMEM, Cause: whyNone(refusals)})
}

// whyNone names only the best few sizes, since a host may have a dozen that are switched off.
func whyNone(refusals []string) string {
	const mostNamed = 3
	if len(refusals) == 0 {
		return "this host has no large page that suits that size"
	}
	if len(refusals) > mostNamed {
		refusals = append(refusals[:mostNamed], "nor is a later size usable")
	}
	return strings.Join(refusals, "; ")
}

// largePagesFor lists the large sizes that suit so much memory, the best first.
func largePagesFor(bytes results.Size, host results.Host) []results.Pages {
	const usualLargePage = 8 * results.MiB // That is SPARC's. Those of x86-64 and Arm are smaller.
	var suitable []results.Pages
	for _, size := range host.PageSizes {
		wastesLittle := bytes.RoundUp(size.Bytes)-bytes <= bytes/8
		if size.Bytes > host.BasePageBytes && (size.Bytes <= usualLargePage || wastesLittle) {
			suitable = append(suitable, size.Pages)
		}
	}
	// The host lists THP before the pools, and a stable sort keeps that order.
	sort.SliceStable(suitable, func(i, j int) bool { return suitable[i].Size() > suitable[j].Size() })
	return suitable
}

func allocateOn(pages results.Pages, bytes results.Size, host results.Host) (*Memory, error) {
	request := Request{Region: results.Mmap, Pages: pages, Bytes: bytes.RoundUp(unitOf(pages))}
	if obstacle := rules.ObstacleTo(vm.Request(request), host, results.Filesystem{}); obstacle != nil {
		if obstacle.Enable == "" {
			return nil, errors.New(obstacle.Cause.String())
		}
		return nil, fmt.Errorf("%s (to enable it for the whole host: %s)", obstacle.Cause.String(), obstacle.Enable)
	}
	memory, err := Allocate(request)
	if err != nil {
		return nil, err
	}
	err = memory.populate()
	if err == nil {
		err = memory.Verify()
	}
	if err != nil {
		_ = memory.Close() // The first error is the one to report.
		return nil, err
	}
	memory.Bytes = memory.Bytes[:bytes]
	return memory, nil
}

// populate writes a zero to every page. It counts the faults, by which an ordinary user can prove a small THP size.
func (m *Memory) populate() error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before, err := system.ThreadUsage()
	if err != nil {
		return err
	}
	if !vm.Survives(m.writeZeros) {
		return errors.New("the kernel refused a page at the first write, as it does at a cgroup's limit")
	}
	after, err := system.ThreadUsage()
	m.faults = after.Faults - before.Faults
	return err
}

func (m *Memory) writeZeros() {
	basePage := os.Getpagesize()
	for at := 0; at < len(m.mapped); at += basePage {
		m.mapped[at] = 0
	}
}

// Verify returns an error unless nine tenths of the resident memory is on [Memory.Pages] now. It is slow: never time it.
func (m *Memory) Verify() error {
	backing, err := Obtained(m.mapped, m.faults)
	if err != nil {
		return err
	}
	if share := backing.Share(m.Pages); share < results.MinObtained {
		return fmt.Errorf("the system accepted the request, but only %s of the memory is on %s", words.Percent(share), m.Pages)
	}
	return nil
}
