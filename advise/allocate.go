package advise

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"strings"

	"github.com/pagebench/pagebench/advise/internal/rules"
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/internal/pagenames"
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

// SetExecutable switches whole pages of a [results.Text] region between executable and writable.
// They start writable, and are never both.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func SetExecutable(memory []byte, executable bool) error {
	protection := vm.Read | vm.Write
	if executable {
		protection = vm.Read | vm.Exec
	}
	span, err := spanOf(memory, 0)
	if err == nil {
		err = system.Protect(span, protection)
	}
	return explain(vm.Protect, 0, err)
}

// Prefault makes the first writes to the memory quicker, where the system can bring in all its pages
// with one call. They get the same page sizes as they would by faults. It may bring in none.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func Prefault(memory []byte) {
	if span, err := spanOf(memory, 0); err == nil {
		system.Populate(span)
	}
}

// Allocate returns memory that is aligned, advised and untouched. A shared segment or a file has
// no name, and ends with the process. For the stack, see [Request.StackLimit]; with
// [results.Auto] it is already filled.
//
// On Linux, a plain size such as 2M means THP, or the pool if only that is usable.
func Allocate(request Request) (*Memory, error) {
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
	host, err := Host()
	return r.withMechanism(host), err
}

// unitOf is what the size of a mapping on those pages must be a multiple of.
func unitOf(pages results.Pages) results.Size {
	if basePage := results.Size(os.Getpagesize()); pages.Size() < basePage {
		return basePage
	}
	return pages.Size()
}

// withMechanism gives a plain size the first mechanism that is usable, or else the first that the host has.
func (r Request) withMechanism(host results.Host) Request {
	names := pagenames.WithMechanisms(r.Pages.Requested(), host)
	for _, pages := range names {
		r.Pages = pages
		if len(names) == 1 || r.Region == results.File || rules.Check(host, r.normalised(), results.Filesystem{}) == nil {
			return r
		}
	}
	r.Pages = names[0]
	return r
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

// StackLimit returns the least RLIMIT_STACK with which a process must start to allocate the
// request. Raising the limit later is not enough. It is 0 for every other region.
func (r Request) StackLimit(host results.Host) results.Size {
	return rules.StackLimit(host, r.normalised())
}

// Obstacle is why a request cannot be met now.
type Obstacle struct {
	Reason  string            // Cause in words
	Enable  string            // a shell command that fixes it, where one does
	Changes []results.Setting // the writes, in order, with which root can safely fix it, if any
	Cause   results.Cause
}

// Obstacle returns what the host's facts say against the request, or nil. It makes no system call,
// so the host may be another. The filesystem matters to a file region only.
func (r Request) Obstacle(host results.Host, filesystem results.Filesystem) *Obstacle {
	found := rules.Check(host, r.withMechanism(host).normalised(), filesystem)
	if found == nil {
		return nil
	}
	return &Obstacle{Reason: found.Cause.String(), Enable: found.Enable, Changes: found.Changes, Cause: found.Cause}
}
