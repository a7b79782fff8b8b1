package solaris

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strconv"
	"syscall"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Obtained asks for the size of each translation. A page without one counts as not resident.
func (s System) Obtained(span vm.Span, _ uint64) (results.Backing, error) {
	const (
		mapped   = 1 << 0
		answered = 1 << 1
	)
	basePage, err := s.basePage()
	if err != nil {
		return results.Backing{}, err
	}
	bytesOn := map[results.Size]results.Size{}
	addresses := make([]uint64, 0, meminfoMost)
	sizes := make([]uint64, meminfoMost)
	validity := make([]uint32, meminfoMost)
	for next := span.Start; next < span.End; {
		addresses = addresses[:0]
		for address := next; address < span.End && len(addresses) < meminfoMost; address += uintptr(basePage) {
			addresses = append(addresses, uint64(address))
		}
		if err := s.Libc.Meminfo(addresses, []uint32{meminfoPageSize}, sizes, validity); err != nil {
			return results.Backing{}, err
		}
		for i, address := range addresses {
			size := results.Size(sizes[i])
			switch {
			case uintptr(address) < next: // It is in the large page that was just counted.
			case validity[i]&mapped == 0:
				return results.Backing{}, syscall.ENOMEM
			case validity[i]&answered == 0 || size < basePage:
				next += uintptr(basePage)
			default:
				page := vm.SpanAt(vm.AlignDown(next, size), size).Within(vm.Span{Start: next, End: span.End})
				bytesOn[size] += page.Size()
				next = page.End
			}
		}
	}
	backing := results.Backing{Mix: map[results.Pages]results.Size{}, Evidence: results.Meminfo}
	for size, amount := range bytesOn {
		backing.Mix[results.Plain.Pages(size)] = amount
		backing.ResidentBytes += amount
	}
	return backing, nil
}

func (s System) xmap(process string) ([]xmapEntry, error) {
	path := "/proc/" + process + "/xmap"
	content, err := s.ReadProc(path)
	if err != nil {
		return nil, err
	}
	size := binary.Size(xmapEntry{})
	if len(content)%size != 0 {
		return nil, fmt.Errorf("%s has %d bytes, which is no multiple of %d: this system's prxmap_t is not illumos's",
			path, len(content), size)
	}
	entries := make([]xmapEntry, len(content)/size)
	return entries, binary.Read(bytes.NewReader(content), s.Order, entries)
}

// lockedIn may count locks that lie beside the span in the same record: xmap does not say where they are.
func lockedIn(entries []xmapEntry, span vm.Span) results.Size {
	var total results.Size
	for _, entry := range entries {
		locked := entry.bytes(entry.Locked)
		record := vm.SpanAt(uintptr(entry.Address), results.Size(entry.Size))
		total += arith.MinSize(locked, span.Within(record).Size())
	}
	return total
}

func (s System) Locked(span vm.Span) (results.Size, error) {
	entries, err := s.xmap("self")
	return lockedIn(entries, span), err
}

func (s System) ProcessUsage(pid int) (vm.ProcessUsage, error) {
	entries, err := s.xmap(strconv.Itoa(pid))
	usage := vm.ProcessUsage{LockedBytes: lockedIn(entries, vm.Everything)}
	for _, entry := range entries {
		usage.MappedBytes += results.Size(entry.Size)
		if entry.Flags&maShared != 0 {
			usage.SharedBytes += entry.dataBytes()
			continue
		}
		usage.PrivateBytes += entry.dataBytes()
		if resident := entry.bytes(entry.Resident); resident > entry.dataBytes() {
			usage.FileBytes += resident - entry.dataBytes()
		}
	}
	return usage, err
}

// stack returns the lowest address of the main thread's stack, and its size.
func (s System) stack() (uintptr, results.Size, error) {
	var head statusHead
	err := s.readHead("self", "status", &head)
	return uintptr(head.StackBase), results.Size(head.StackSize), err
}
