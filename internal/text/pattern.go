package text

import (
	"regexp"
	"sync"
)

// Pattern compiles a regular expression at its first use. Every trial is a new process, so none should pay for those of others.
func Pattern(expression string) func() *regexp.Regexp {
	var once sync.Once
	var compiled *regexp.Regexp
	return func() *regexp.Regexp {
		once.Do(func() { compiled = regexp.MustCompile(expression) })
		return compiled
	}
}
