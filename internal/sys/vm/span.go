package vm

import (
	"unsafe"

	"github.com/pagebench/pagebench/results"
)

// Span is a range of addresses. They are unsigned: on illumos many lie above 2^63.
type Span struct{ Start, End uintptr }

// SpanOf returns the addresses of the memory.
func SpanOf(memory []byte) Span {
	if len(memory) == 0 {
		return Span{}
	}
	return SpanAt(uintptr(unsafe.Pointer(&memory[0])), results.Size(len(memory)))
}

// SpanAt returns size bytes from start.
func SpanAt(start uintptr, size results.Size) Span { return Span{start, start + uintptr(size)} }

// Everything is the whole address space.
var Everything = Span{0, ^uintptr(0)}

// Len returns the span's length, as system calls take it.
func (s Span) Len() uintptr { return s.End - s.Start }

// Size returns the span's length.
func (s Span) Size() results.Size { return results.Size(s.Len()) }

// Bytes returns the memory, which must not be Go's own.
func (s Span) Bytes() []byte {
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&s.Start)), s.Len())
}

// Within returns the part of the span that lies in other; it is empty if they do not meet.
func (s Span) Within(other Span) Span {
	if other.Start > s.Start {
		s.Start = other.Start
	}
	if other.End < s.End {
		s.End = other.End
	}
	if s.End < s.Start {
		s.End = s.Start
	}
	return s
}

// Inner returns the part of the span that whole, aligned pages of that size can cover. It may be empty.
func (s Span) Inner(size results.Size) Span {
	start := AlignUp(s.Start, size)
	end := AlignDown(s.End, size)
	if start < s.Start || end <= start {
		return Span{s.Start, s.Start}
	}
	return Span{start, end}
}

// AlignedTo reports whether both ends are multiples of size.
func (s Span) AlignedTo(size results.Size) bool {
	return results.Size(s.Start)%size == 0 && results.Size(s.End)%size == 0
}

// AlignUp rounds an address up to a multiple of size.
func AlignUp(address uintptr, size results.Size) uintptr {
	return uintptr(results.Size(address).RoundUp(size))
}

// AlignDown rounds an address down to a multiple of size.
func AlignDown(address uintptr, size results.Size) uintptr {
	return uintptr(results.Size(address).RoundDown(size))
}
