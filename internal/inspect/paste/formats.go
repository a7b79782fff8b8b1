package paste

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/words"
)

// parser reads one format.
type parser interface {
	// read reports whether the line is of its format. An error means that it is, but cannot be read.
	read(line) (isUsed bool, err error)
	// end is called when another command or file begins.
	end() error
}

// formats lists all that can be pasted. Each line is offered to the parsers in this order, until one uses it.
var formats = []struct {
	name      string // for the user whose text has none of them
	tool      string // the command that prints it, which is then known without a prompt before it
	newParser func(*found) parser
}{
	{"smaps, smaps_rollup, meminfo, status", "cat", func(f *found) parser { return &fieldParser{found: f} }},
	{"pmap -XX", "pmap", func(f *found) parser { return &procpsParser{found: f} }},
	{"pmap -xs", "pmap", func(f *found) parser { return &solarisParser{found: f} }},
	{"numastat -m", "numastat", func(f *found) parser { return &numastatParser{found: f} }},
	{"setting of THP", "sysctl", func(f *found) parser { return &settingParser{found: f} }},
}

func errNoFormat() error {
	var names []string
	for _, format := range formats {
		names = append(names, format.name)
	}
	return fmt.Errorf("it has no %s; paste one of those", words.List(names, "or"))
}

// toolPattern matches the name of any format's tool.
func toolPattern() string {
	var tools []string
	for _, format := range formats {
		tools = append(tools, regexp.QuoteMeta(format.tool))
	}
	return strings.Join(tools, "|")
}
