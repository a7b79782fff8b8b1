//go:build gc

package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/results"
)

// likelySizes has, for each flag, the range in which its value usually lies.
var likelySizes = map[string]struct{ least, most results.Size }{
	"shared":  {results.MiB, results.TiB / 2},
	"private": {64 * results.KiB, 4 * results.GiB},
	"ram":     {results.GiB, 2 * results.TiB},
}

// unitWatcher is a flag's value that notes a size whose unit was probably forgotten.
type unitWatcher struct {
	pflag.Value
	flag   string
	doubts *[]string
}

func (s *planSettings) watchingUnit(flag string, value pflag.Value) pflag.Value {
	return unitWatcher{Value: value, flag: flag, doubts: &s.doubts}
}

func (w unitWatcher) Set(text string) error {
	if doubt := doubtOfUnit(w.flag, text); doubt != "" {
		*w.doubts = append(*w.doubts, doubt)
	}
	return w.Value.Set(text)
}

// doubtOfUnit is empty if the size has a unit, or is likely as bytes.
// It suggests the largest unit that keeps the size likely.
func doubtOfUnit(flag, text string) string {
	amount := strings.TrimSpace(text[:strings.IndexAny(text+"@", "xX@")])
	number, err := strconv.ParseUint(amount, 10, 64)
	bytes := results.Size(number)
	likely := likelySizes[flag]
	if err != nil || bytes >= likely.least {
		return ""
	}
	unit := "K"
	if bytes*results.GiB <= likely.most {
		unit = "G"
	} else if bytes*results.MiB <= likely.most {
		unit = "M"
	}
	return fmt.Sprintf("a bare number is bytes, so --%s %s is %s. Did you mean %s%s?",
		flag, amount, bytes.Rounded(), amount, unit)
}
