package results

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// Size is a number of bytes.
type Size uint64

// The binary units.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
	TiB
)

const unitLetters = "KMGTP"

// largestSize leaves room to add and round sizes without overflow.
const largestSize = 1024 * TiB

var sizeSyntax = regexp.MustCompile(`^([0-9]{1,20}(?:\.[0-9]{1,20})?) ?(?:([KMGTP])I?)?B?$`)

// ParseSize reads a size of at most 1P. Units are binary however they are typed: 2M, 2m, 2MB,
// 2MiB, 2Mi, 2048kB and 2097152 are equal. A fraction of a byte, as in 0.1G, is rounded up.
func ParseSize(text string) (Size, error) {
	parts := sizeSyntax.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text)))
	if parts == nil {
		return 0, fmt.Errorf("%q is not a size; write it like 64M, 1.5G or 4096", text)
	}
	amount, _ := new(big.Rat).SetString(parts[1])
	if parts[2] != "" {
		shift := 10 * (strings.Index(unitLetters, parts[2]) + 1)
		amount.Mul(amount, new(big.Rat).SetInt64(int64(1)<<shift))
	} else if !amount.IsInt() {
		return 0, fmt.Errorf("%q is not a whole number of bytes; add a unit, as in 1.5G", text)
	}
	bytes := new(big.Int).Quo(amount.Num(), amount.Denom())
	if !amount.IsInt() {
		bytes.Add(bytes, big.NewInt(1))
	}
	if !bytes.IsUint64() || Size(bytes.Uint64()) > largestSize {
		return 0, fmt.Errorf("%q is too large; the limit is %s", text, largestSize)
	}
	return Size(bytes.Uint64()), nil
}

// String gives the size exactly, in the largest unit that divides it: 4K, 1536M, 100.
func (s Size) String() string {
	suffix := ""
	for unit := 0; s != 0 && s%KiB == 0 && unit < len(unitLetters); unit++ {
		s /= KiB
		suffix = unitLetters[unit : unit+1]
	}
	return strconv.FormatUint(uint64(s), 10) + suffix
}

// Rounded gives the size for reading, to about three digits: 1.5 GiB.
func (s Size) Rounded() string {
	amount := float64(s)
	suffix := "B"
	for unit := 0; amount >= 1024 && unit < len(unitLetters); unit++ {
		amount /= 1024
		suffix = unitLetters[unit:unit+1] + "iB"
	}
	if amount >= 100 {
		return fmt.Sprintf("%.0f %s", amount, suffix)
	}
	return fmt.Sprintf("%.3g %s", amount, suffix)
}

// RoundUp returns the least multiple of unit that is not below s.
func (s Size) RoundUp(unit Size) Size { return (s + unit - 1) / unit * unit }

// RoundDown returns the greatest multiple of unit that is not above s.
func (s Size) RoundDown(unit Size) Size { return s / unit * unit }
