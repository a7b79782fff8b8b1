// Package words writes numbers and lists for people to read.
// Start at [Number] and [Interval]; change.go words a ratio as a gain or a loss.
// Only this file builds with gccgo, since the others need gonum.
package words

import (
	"fmt"
	"math"
	"strings"
)

// Percent writes a share as a whole percentage, never rounding up to 100 or to a threshold.
func Percent(share float64) string { return fmt.Sprintf("%.0f%%", math.Floor(100*share+1e-9)) }

// Count writes "1 round" or "10 rounds".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if strings.HasSuffix(noun, "s") {
		return fmt.Sprintf("%d %ses", n, noun)
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
