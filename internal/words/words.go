// Package words is the one way to write a number, a percentage, a plural, a list and a value with its range.
// Start at [Percent], [Count], [List] and [Interval]; change.go words a ratio as a gain or a loss.
// This file also builds with gccgo, so it keeps to Go 1.18.
package words

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Number gives three significant digits, and every digit of a whole part.
func Number(x float64) string { return digits(x, 3) }

func digits(x float64, count int) string {
	if x == 0 {
		return "0"
	}
	// Rounding first keeps 9.996 from coming out as 10.00.
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', count-1, 64), 64)
	decimals := count - 1 - int(math.Floor(math.Log10(math.Abs(rounded))))
	if decimals < 0 {
		decimals = 0
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

// Percent writes a part of a whole as a whole percentage, never rounding up to 100 or to a threshold.
func Percent(share float64) string { return fmt.Sprintf("%.0f%%", math.Floor(100*share+1e-9)) }

// Share writes a share that may be small as a percentage with two significant digits at most: 0.25%, 1%, 7.5%, 120%.
func Share(share float64) string {
	percent := digits(100*share, 2)
	if strings.Contains(percent, ".") {
		percent = strings.TrimSuffix(strings.TrimRight(percent, "0"), ".")
	}
	return percent + "%"
}

// ExactPercent writes a share that the user chose, such as a threshold, with the digits that were typed: 12.25%.
func ExactPercent(share float64) string { return fmt.Sprintf("%.6g%%", 100*share) }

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

// Sentence gives a clause a capital letter and a full stop. The clause must begin with an ASCII character.
func Sentence(clause string) string { return strings.ToUpper(clause[:1]) + clause[1:] + "." }

// List joins names as "a, b and c", or with another conjunction.
func List(names []string, conjunction string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " " + conjunction + " " + names[last]
}

// Some lists the first few names and counts the others: "a, b, c and 4 more".
func Some(names []string, most int) string {
	if len(names) <= most {
		return List(names, "and")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}

// FirstSentences keeps the first few sentences, and counts the others in one more: "And 4 more."
func FirstSentences(sentences []string, most int) []string {
	if len(sentences) <= most {
		return sentences
	}
	return append(sentences[:most:most], fmt.Sprintf("And %d more.", len(sentences)-most))
}
