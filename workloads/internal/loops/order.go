// Package loops holds the timed loops. They neither allocate nor call anything but the clock.
// Start at [Chain] for the pointer chase; the other loops are in access.go.
package loops

import "math/bits"

// Order is a pseudo-random cycle through the numbers below a count. It is computed, not stored,
// so a chain of any length needs no memory and is written in address order, which is quick.
//
// A counter runs over a power of two; a bijection scrambles it; results past the count are skipped.
type Order struct {
	count, mask, key uint64
	shift            uint
}

// Odd multipliers and their inverses modulo 2^64, which hold modulo any smaller power of two.
const (
	firstFactor, firstInverse   = 0xbf58476d1ce4e5b9, 0x96de1b173f119089
	secondFactor, secondInverse = 0x94d049bb133111eb, 0x319642b2d24d8ec3
)

// NewOrder returns the cycle through count numbers that the seed chooses.
func NewOrder(count, seed uint64) Order {
	width := uint(bits.Len64(count - 1))
	// A shift of half the width or more makes the exclusive-or its own inverse.
	return Order{count: count, mask: 1<<width - 1, key: seed * firstFactor >> 7, shift: width/2 + 1}
}

func (o *Order) scramble(x uint64) uint64 {
	x = (x + o.key) * firstFactor & o.mask
	x = (x ^ x>>(o.shift&63)) * secondFactor & o.mask
	x = (x ^ x>>(o.shift&63)) * firstFactor & o.mask
	return x ^ x>>(o.shift&63)
}

func (o *Order) unscramble(x uint64) uint64 {
	x = (x ^ x>>(o.shift&63)) * firstInverse & o.mask
	x = (x ^ x>>(o.shift&63)) * secondInverse & o.mask
	return (x^x>>(o.shift&63))*firstInverse - o.key
}

// Next returns the number that follows index in the cycle.
func (o *Order) Next(index uint64) uint64 {
	for position := o.unscramble(index) + 1; ; position++ {
		if next := o.scramble(position); next < o.count {
			return next
		}
	}
}

// Start returns the first number of the part-th of parts equal stretches of the cycle.
func (o *Order) Start(part, parts int) uint64 {
	return o.Next(o.scramble((o.mask + 1) / uint64(parts) * uint64(part)))
}

// After returns the number that lies the given steps after index.
func (o *Order) After(index, steps uint64) uint64 {
	for steps %= o.count; steps > 0; steps-- {
		index = o.Next(index)
	}
	return index
}
