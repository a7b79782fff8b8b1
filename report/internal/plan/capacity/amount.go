package capacity

import (
	"math/big"

	"github.com/pagebench/pagebench/results"
)

// Amount is a count that cannot overflow: 64 TiB in each of a million processes is past 64 bits.
// The zero value is 0, and no method changes its receiver.
type Amount struct{ value *big.Int }

// Of returns n as an Amount.
func Of[Count ~uint64](n Count) Amount { return Amount{new(big.Int).SetUint64(uint64(n))} }

func (a Amount) get() *big.Int {
	if a.value == nil {
		return new(big.Int)
	}
	return a.value
}

func (a Amount) Plus(b Amount) Amount  { return Amount{new(big.Int).Add(a.get(), b.get())} }
func (a Amount) Minus(b Amount) Amount { return Amount{new(big.Int).Sub(a.get(), b.get())} }
func (a Amount) Times(n uint64) Amount { return Amount{new(big.Int).Mul(a.get(), Of(n).value)} }
func (a Amount) Cmp(b Amount) int      { return a.get().Cmp(b.get()) }
func (a Amount) IsZero() bool          { return a.get().Sign() == 0 }
func (a Amount) String() string        { return a.get().String() }

// TimesAmount is Times for a factor that may itself be past 64 bits.
func (a Amount) TimesAmount(b Amount) Amount { return Amount{new(big.Int).Mul(a.get(), b.get())} }

// Max returns the larger of the two.
func (a Amount) Max(b Amount) Amount {
	if a.Cmp(b) < 0 {
		return b
	}
	return a
}

// SaturatingSub returns by how much the amount is larger than b, or 0.
func (a Amount) SaturatingSub(b Amount) Amount { return a.Max(b).Minus(b) }

// RoundUp returns the least multiple of unit that is not below the amount.
func (a Amount) RoundUp(unit results.Size) Amount { return a.DivCeil(uint64(unit)).Times(uint64(unit)) }

// DivCeil divides and rounds up.
func (a Amount) DivCeil(n uint64) Amount {
	return Amount{new(big.Int).Div(a.Plus(Of(n-1)).value, Of(n).value)}
}

// Share returns that share of the amount, rounded up. The share is exact to a billionth, so that 10% of 100 is 10.
func (a Amount) Share(share float64) Amount { return a.Times(uint64(share*1e9 + 0.5)).DivCeil(1e9) }

// Float is for plots and comparisons that need not be exact.
func (a Amount) Float() float64 {
	value, _ := a.get().Float64()
	return value
}

// Rounded writes an amount of bytes for reading.
func (a Amount) Rounded() string {
	if a.get().IsUint64() {
		return results.Size(a.get().Uint64()).Rounded()
	}
	return a.DivCeil(1<<50).String() + " PiB"
}

// MarshalJSON writes a plain number.
func (a Amount) MarshalJSON() ([]byte, error) { return a.get().MarshalJSON() }
