package loops

import (
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/workloads/internal/clock"
)

// Unroll is the number of loads in one turn of the chase loop.
const Unroll = 32

// Chain is a cycle of pointers, each in a cache line of its own.
type Chain struct {
	base        unsafe.Pointer
	order       Order
	layout      Layout
	start, done uint64
	at          unsafe.Pointer
}

// Link writes a chain of links lines into memory, one in each stride. Both are powers of two.
func Link(memory []byte, links uint64, stride, line uintptr, seed uint64) Chain {
	_ = memory[uintptr(links)*stride-1]
	chain := Chain{base: unsafe.Pointer(&memory[0]), order: NewOrder(links, seed), layout: NewLayout(stride, line)}
	if stride == line {
		chain.linkPacked()
	} else {
		for index := uint64(0); index < links; index++ {
			*(*uintptr)(chain.address(index)) = uintptr(chain.address(chain.order.Next(index)))
		}
	}
	return chain.From(0, 1)
}

// linkPacked is the usual case, kept tight because it writes every line of a large region.
func (c *Chain) linkPacked() {
	base := c.base
	line := c.layout.line
	order := c.order
	for index := uint64(0); index < order.count; index++ {
		*(*uintptr)(unsafe.Add(base, uintptr(index)*line)) = uintptr(base) + uintptr(order.Next(index))*line
	}
}

func (c *Chain) address(index uint64) unsafe.Pointer {
	return unsafe.Add(c.base, c.layout.Offset(index))
}

// From returns a walker of the same chain that starts part/parts of the way round.
func (c Chain) From(part, parts int) Chain {
	c.start = c.order.Start(part, parts)
	c.done = 0
	c.at = c.address(c.start)
	return c
}

// Chase times the next loads dependent loads, a multiple of Unroll.
//
//go:noinline
func (c *Chain) Chase(loads uint64) time.Duration {
	type link = *unsafe.Pointer
	start := clock.Now()
	p := c.at
	for turns := loads / Unroll; turns > 0; turns-- {
		p = *link(*link(*link(*link(*link(*link(*link(*link(p))))))))
		p = *link(*link(*link(*link(*link(*link(*link(*link(p))))))))
		p = *link(*link(*link(*link(*link(*link(*link(*link(p))))))))
		p = *link(*link(*link(*link(*link(*link(*link(*link(p))))))))
	}
	c.at = p
	took := clock.Now() - start
	c.done += loads
	return took
}

// Arrived reports whether the walker stands where that many loads must have led it.
func (c *Chain) Arrived() bool { return c.at == c.address(c.order.After(c.start, c.done)) }
