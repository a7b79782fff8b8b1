package advise

import (
	"fmt"
	"math"
	"os"

	"github.com/pagebench/pagebench/advise/internal/rules"
	"github.com/pagebench/pagebench/advise/internal/vm"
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

// Memory is what [Allocate] returns.
type Memory struct {
	Bytes   []byte
	release func() error
}

// Close unmaps the memory. The heap and the stack do not shrink.
func (m *Memory) Close() error {
	release := m.release
	m.Bytes = nil
	m.release = vm.Keep
	return release()
}

// SetExecutable switches whole pages of a [results.Text] region between executable and writable.
// They start writable, and are never both.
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
func Prefault(memory []byte) {
	if span, err := spanOf(memory, 0); err == nil {
		system.Populate(span)
	}
}

// Allocate returns memory that is aligned, advised and untouched. A shared segment or a file has
// no name, and ends with the process. For the stack, see [Request.StackLimit]; with
// [results.Auto] it is already filled.
func Allocate(request Request) (*Memory, error) {
	if err := request.check(); err != nil {
		return nil, explain(vm.Allocate, request.Bytes, err)
	}
	span, release, err := system.Allocate(request.normalised())
	if err != nil {
		return nil, explain(vm.Allocate, request.Bytes, err)
	}
	return &Memory{Bytes: span.Bytes(), release: release}, nil
}

func (r Request) check() error {
	switch r.Region {
	case results.Heap, results.Stack, results.Mmap, results.Shm, results.File, results.Text:
	default:
		return invalid(fmt.Sprintf("%q is not a region", r.Region))
	}
	parsed, err := results.ParsePages(string(r.Pages.Requested()))
	if err != nil || parsed != r.Pages.Requested() {
		return invalid(fmt.Sprintf("%q is not a name that PageSizes or results.ParsePages returns", r.Pages))
	}
	unit := results.Size(os.Getpagesize())
	if r.Pages.Size() > unit {
		unit = r.Pages.Size()
	}
	if r.Bytes == 0 || r.Bytes%unit != 0 || r.Bytes > math.MaxInt/2 {
		return invalid("the size must be a multiple of " + unit.String() + " that fits in the address space")
	}
	return nil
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
	found := rules.Check(host, r.normalised(), filesystem)
	if found == nil {
		return nil
	}
	return &Obstacle{Reason: found.Cause.String(), Enable: found.Enable, Changes: found.Changes, Cause: found.Cause}
}
