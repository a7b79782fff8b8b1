package contract

import (
	"errors"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// large returns a mapping of two large pages, on their boundary, and their size.
func (f *fixture) large() (vm.Span, results.Size) {
	names, err := f.PageSizes()
	must(err)
	var size results.Size
	for _, pages := range names[1:] {
		// Linux's advice means its largest THP size; elsewhere the smallest large size will do.
		if pages.Mechanism() == results.THP || pages.Mechanism() == results.Plain && size == 0 {
			size = pages.Size()
		}
	}
	if size == 0 {
		panic(&SetUpError{Code: "no-large-pages", Err: errors.New("this host has no large pages that take advice")})
	}
	span, err := f.Map(3*size, private, -1)
	must(err)
	return vm.SpanAt(vm.AlignUp(span.Start, size), 2*size), size
}

func (f *fixture) advise(target vm.AdviceTarget, span vm.Span, size results.Size) Observation {
	return outcome(f.Memcntl(vm.Call{Command: vm.McHatAdvise, Span: span, Advice: &vm.Advice{Target: target, PageSize: size}}))
}

func onLarge(try func(f *fixture, span vm.Span, size results.Size) Observation) func(*fixture) Observation {
	return func(f *fixture) Observation {
		span, size := f.large()
		return try(f, span, size)
	}
}

func (f *fixture) obtains(span vm.Span, size results.Size) Observation {
	if result := f.advise(vm.MapsizeVA, span, size); result != success {
		return result
	}
	backing, err := f.Obtained(f.written(span), 0)
	must(err)
	return whether(backing.Mix[results.Plain.Pages(size)]+backing.Mix[results.THP.Pages(size)] == span.Size())
}

var adviceChecks = []Check{
	{Name: "advise-base", Statement: "Advising the base size keeps large pages out, and the system shows it",
		want: yes, stated: illumos, Relied: true,
		probe: onLarge(func(f *fixture, span vm.Span, _ results.Size) Observation { return f.obtains(span, f.page) })},
	{Name: "advise-large", Statement: "Advising a large size gives it (which is a preference, never a promise)",
		want: yes, stated: illumos,
		probe: onLarge((*fixture).obtains)},
	{Name: "advise-auto", Statement: "Size 0 lets the system choose", want: success, stated: illumos,
		probe: onLarge(func(f *fixture, span vm.Span, _ results.Size) Observation { return f.advise(vm.MapsizeVA, span, 0) })},
	{Name: "advise-heap", Statement: "The heap takes advice", want: success, stated: illumos, Relied: true,
		probe: onLarge(func(f *fixture, _ vm.Span, size results.Size) Observation {
			f.allocate(results.Heap, size)
			return f.advise(vm.MapsizeBSSBrk, vm.Span{}, size)
		})},
	{Name: "advise-stack", Statement: "The stack takes advice", want: success, stated: illumos, Relied: true,
		probe: onLarge(func(f *fixture, _ vm.Span, size results.Size) Observation {
			return f.advise(vm.MapsizeStack, vm.Span{}, size)
		})},
	{Name: "advise-unaligned", Statement: "Advice on a range off the large page's boundary fails", want: einval, stated: illumos,
		probe: onLarge(func(f *fixture, span vm.Span, size results.Size) Observation {
			return f.advise(vm.MapsizeVA, vm.SpanAt(span.Start+uintptr(f.page), size), size)
		})},
	{Name: "advise-hole", Statement: "Advice on a range with a hole fails", want: enomem, stated: illumos,
		probe: onLarge(func(f *fixture, span vm.Span, size results.Size) Observation {
			return f.advise(vm.MapsizeVA, f.withHole(span), size)
		})},
	{Name: "advise-mixed-permissions", Statement: "Advice on a large page with two protections fails",
		want: einval, stated: illumos,
		probe: onLarge(func(f *fixture, span vm.Span, size results.Size) Observation {
			must(f.Protect(f.pageOf(span, 1), vm.Read))
			return f.advise(vm.MapsizeVA, span, size)
		})},
	{Name: "advise-unknown-size", Statement: "Advising a size that the host lacks fails", want: einval, stated: illumos,
		probe: onLarge(func(f *fixture, span vm.Span, _ results.Size) Observation {
			return f.advise(vm.MapsizeVA, span, 2*f.page)
		})},
}

// refused makes a call on a mapping, after change has made wrong one of its arguments.
func refused(name, statement string, stated manuals, command vm.Command, change func(*vm.Call)) Check {
	return Check{Name: name, Statement: statement, want: einval, stated: stated, probe: func(f *fixture) Observation {
		call := vm.Call{Command: command, Span: f.anonymous(private)}
		if command == vm.McHatAdvise {
			call.Advice = &vm.Advice{Target: vm.MapsizeVA, PageSize: f.page}
		} else {
			f.mayLock()
		}
		change(&call)
		return outcome(f.Memcntl(call))
	}}
}

var argumentChecks = []Check{
	refused("reserved-mask", "mask must be 0", memcntls, vm.McLock, func(c *vm.Call) { c.Mask = 1 }),
	refused("reserved-lock-arg", "arg must be 0 for a lock", memcntls, vm.McLock, func(c *vm.Call) { c.Arg = 1 }),
	refused("reserved-lockall-range", "MC_LOCKAS takes no range", memcntls, vm.McLockAS,
		func(c *vm.Call) { c.Arg = uintptr(vm.Current) }),
	refused("reserved-unlockall-range", "MC_UNLOCKAS takes no range", memcntls, vm.McUnlockAS, func(*vm.Call) {}),
	refused("select-shared-and-private", "SHARED with PRIVATE is no selection", illumos, vm.McLock,
		func(c *vm.Call) { c.Attr = vm.Shared | vm.Private }),
	refused("reserved-advice-flags", "mha_flags must be 0", illumos, vm.McHatAdvise, func(c *vm.Call) { c.Advice.Flags = 1 }),
	refused("reserved-advice-attr", "Advice takes no selection", illumos, vm.McHatAdvise, func(c *vm.Call) { c.Attr = private }),
	refused("reserved-heap-range", "Advice on the heap takes no range", illumos, vm.McHatAdvise,
		func(c *vm.Call) { c.Advice.Target = vm.MapsizeBSSBrk }),
	refused("advise-unknown-command", "mha_cmd must be one of the three", illumos, vm.McHatAdvise,
		func(c *vm.Call) { c.Advice.Target = 8 }),
}
