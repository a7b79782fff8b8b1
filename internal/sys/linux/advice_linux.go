package linux

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

const (
	adviseRandom = 1
	adviseHuge   = 14
	adviseNoHuge = 15
)

// setApart makes the span a mapping of its own. The kernel never joins mappings whose advice differs,
// and MADV_RANDOM changes nothing for memory that is not read from disk.
func setApart(span vm.Span) error { return onSpan(sysMadvise, span, adviseRandom) }

func (System) Advise(span vm.Span, pages results.Pages) error {
	mappings, err := live.Maps("self")
	if err != nil {
		return err
	}
	kind := thp.Private
	for _, mapping := range mappings {
		if span.Within(mapping.Span).Len() > 0 && mapping.Kind&vm.Shared != 0 {
			kind = thp.Shared
		}
	}
	return advise(span, pages, kind)
}

func advise(span vm.Span, pages results.Pages, kind thp.Memory) error {
	host := live.THP(basePage)
	size := pages.Size()
	isTHPName := pages.Mechanism() == results.THP || pages.Mechanism() == results.Plain // Existing memory can have no other.
	switch {
	case pages == results.Default:
		return nil
	case pages == results.Plain.Pages(basePage):
		if host.THPBytes == 0 {
			return nil // A kernel without THP knows neither advice.
		}
		return onSpan(sysMadvise, span, adviseNoHuge)
	case pages.Mechanism() == results.Hugetlb:
		return vm.Refusal{
			Errno: syscall.EINVAL,
			Cause: "Linux gives hugetlb pages only to a new mapping, never to the heap, the stack or existing memory",
		}
	case !isTHPName || !thp.SizesOf(host, thp.Private).Has(size):
		cause := fmt.Sprintf("this host has no pages named %q; its THP sizes are %v", pages, thp.SizesOf(host, thp.Private))
		return vm.Refusal{Errno: syscall.EINVAL, Cause: cause}
	}
	if err := onSpan(sysMadvise, span, adviseHuge); err != nil {
		return err
	}
	for _, enabled := range thp.Enabled(host, kind, true) {
		if enabled > size {
			return capPageSize(span, enabled/2)
		}
	}
	return nil
}

// capPageSize cuts the span into mappings too small for any page larger than piece. Linux has no
// call that names a THP size: a fault takes the largest enabled one that fits in its mapping.
func capPageSize(span vm.Span, piece results.Size) error {
	for start := vm.AlignDown(span.Start, 2*piece); start < span.End; start += 2 * uintptr(piece) {
		err := setApart(vm.SpanAt(start, piece).Within(span))
		if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.ENOMEM) {
			return vm.Refusal{Errno: syscall.ENOMEM, Cause: fmt.Sprintf("keeping out the larger THP sizes takes %d mappings; "+
				"raise vm.max_map_count, or switch those sizes off", uint64(span.Size()/piece))}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (System) AdviseHeap(pages results.Pages) error  { return adviseSegment("[heap]", pages) }
func (System) AdviseStack(pages results.Pages) error { return adviseSegment("[stack]", pages) }

func adviseSegment(name string, pages results.Pages) error {
	span, err := segment(name)
	if err != nil {
		return err
	}
	return advise(span, pages, thp.Private)
}

// segment returns the extent of "[heap]" or "[stack]", which advice may have cut into pieces.
// It is empty for a process that has no heap yet.
func segment(name string) (vm.Span, error) {
	mappings, err := live.Maps("self")
	var span vm.Span
	for i := len(mappings) - 1; i >= 0; i-- {
		mapping := mappings[i]
		switch {
		case mapping.Name == name && span.End == 0:
			span = mapping.Span
		case mapping.Name == name, name == "[stack]" && mapping.End == span.Start && mapping.Anonymous():
			span.Start = mapping.Start // Only the top piece of the stack keeps the name.
		}
	}
	return span, err
}
