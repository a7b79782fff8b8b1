package text

import (
	"strconv"
	"strings"
)

// ParseList reads a list of processors or nodes as the kernel writes it, such as "0-3,8".
// It returns nil if the text is not such a list.
func ParseList(list string) []int {
	const most = 1 << 16
	var numbers []int
	for _, stretch := range strings.Split(list, ",") {
		from, to, isRange := strings.Cut(strings.TrimSpace(stretch), "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		if firstErr != nil || lastErr != nil || last < first || len(numbers) > most {
			return nil
		}
		for number := first; number <= last; number++ {
			numbers = append(numbers, int(number))
		}
	}
	return numbers
}

// InList reports whether a list such as "0-3,8" has the number.
func InList(list string, number int) bool {
	for _, listed := range ParseList(list) {
		if listed == number {
			return true
		}
	}
	return false
}

// List writes rising numbers as the kernel does, such as "0-3,8".
func List(numbers []int) string {
	var stretches []string
	for first := 0; first < len(numbers); {
		last := first
		for last+1 < len(numbers) && numbers[last+1] == numbers[last]+1 {
			last++
		}
		stretch := strconv.Itoa(numbers[first])
		if last > first {
			stretch += "-" + strconv.Itoa(numbers[last])
		}
		stretches = append(stretches, stretch)
		first = last + 1
	}
	return strings.Join(stretches, ",")
}
