package advise

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Request asks for memory of one kind on one page size.
type Request struct {
	Region results.Region
	Pages  results.Pages
	Bytes  results.Size // a multiple of the page size
	Dir    string       // the folder for a file region; empty for the current one
	Node   *int         // the NUMA node to bind to, on Linux; nil for none
}

func (r Request) normalised() vm.Request {
	r.Pages = r.Pages.Requested()
	if r.Dir == "" {
		r.Dir = "."
	}
	return vm.Request(r)
}

// Memory is what [Allocate] and [AllocateVerified] return. It lies outside Go's heap, so a Go pointer that is kept
// there does not keep its target alive.
type Memory struct {
	Bytes []byte
	Pages results.Pages // what was asked of the system, as [PageSizes] names it

	mapped  []byte // Bytes, to the end of its last page
	faults  uint64 // those that populated it; 0 if they were not counted
	release func() error
}

// Close unmaps the memory. The heap and the stack do not shrink.
func (m *Memory) Close() error {
	release := m.release
	*m = Memory{Pages: m.Pages, release: vm.Keep}
	return release()
}

// Allocate returns memory that is aligned, advised and untouched. A shared segment or a file has
// no name, and ends with the process. For the stack, the process must have started with a stack limit of a few pages
// more than the region; with [results.Auto] it is already filled.
//
// On Linux, a plain size such as 2M means THP, or the pool if only that is usable.
func Allocate(request Request) (*Memory, error) {
	if system == nil {
		return nil, sys.ErrUnsupported
	}
	request, err := request.checked()
	if err != nil {
		return nil, explain(vm.Allocate, request.Bytes, err)
	}
	span, release, err := system.Allocate(request.normalised())
	if err != nil {
		return nil, explain(vm.Allocate, request.Bytes, withNames(err, request.Pages))
	}
	return &Memory{Bytes: span.Bytes(), Pages: request.Pages, mapped: span.Bytes(), release: release}, nil
}

const mostBytes = math.MaxInt / 2

// checked returns the request with the one name that the system has for its pages.
func (r Request) checked() (Request, error) {
	switch r.Region {
	case results.Heap, results.Stack, results.Mmap, results.Shm, results.File, results.Text:
	default:
		return r, invalid(fmt.Sprintf("%q is not a region", r.Region))
	}
	pages, err := results.ParsePages(string(r.Pages.Requested()))
	if err != nil {
		return r, invalid(err.Error())
	}
	r.Pages = pages
	unit := unitOf(pages)
	if r.Bytes == 0 || r.Bytes%unit != 0 || r.Bytes > mostBytes {
		return r, invalid("the size must be a multiple of " + unit.String() + " that fits in the address space")
	}
	// The host's facts take long to read, and only this kind of name needs them.
	if runtime.GOOS != "linux" || pages.Mechanism() != results.Plain || unit == results.Size(os.Getpagesize()) {
		return r, nil
	}
	host, err := sys.Host()
	return Request(rules.WithMechanism(host, vm.Request(r))), err
}

// unitOf is what the size of a mapping on those pages must be a multiple of.
func unitOf(pages results.Pages) results.Size {
	return arith.MaxSize(pages.Size(), results.Size(os.Getpagesize()))
}

// withNames turns the refusal of a size that the host lacks into one that lists those that it has.
func withNames(err error, pages results.Pages) error {
	sizes, sizesErr := PageSizes()
	isSystemsChoice := pages.Size() == 0 && (runtime.GOOS != "linux" || pages == results.Default)
	if sizesErr != nil || isSystemsChoice {
		return err
	}
	names := []string{string(results.Default)}
	for _, size := range sizes {
		if size == pages {
			return err
		}
		names = append(names, string(size))
	}
	return invalid(fmt.Sprintf("this host has no pages named %q; it has %s", pages, strings.Join(names, ", ")))
}
