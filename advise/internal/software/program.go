package software

import (
	"bytes"
	"debug/elf"
	"io"
	"regexp"

	"github.com/pagebench/pagebench/results"
)

// program is what an executable file shows of the code that is linked into it.
type program struct {
	isGo             bool
	hasGlibc         bool
	jemallocVariable string // empty without jemalloc
}

// mostConstants bounds the time and memory that one program takes to search.
const mostConstants = 64 * results.MiB

// readProgram reads the first of the paths that is an ELF file.
func readProgram(paths ...string) program {
	for _, path := range paths {
		file, err := elf.Open(path)
		if err != nil {
			continue
		}
		defer file.Close()
		if file.Section(".go.buildinfo") != nil {
			return program{isGo: true}
		}
		section := file.Section(".rodata")
		if section == nil {
			return program{}
		}
		constants, _ := io.ReadAll(io.LimitReader(section.Open(), int64(mostConstants))) // A part is still worth searching.
		return fromConstants(constants)
	}
	return program{}
}

var variablePrefix = regexp.MustCompile(`[A-Z_]*$`)

// fromConstants searches a program's strings, which survive where its symbols were stripped.
// A copy of jemalloc that was built with a prefix has that prefix in its variable's name.
func fromConstants(constants []byte) program {
	found := program{hasGlibc: bytes.Contains(constants, []byte("GLIBC_TUNABLES\x00"))}
	const name = "MALLOC_CONF"
	at := bytes.Index(constants, []byte(name+"\x00"))
	if at < 0 || !bytes.Contains(constants, []byte("<jemalloc>")) {
		return found
	}
	const longestPrefix = 32
	before := constants[:at]
	if at > longestPrefix {
		before = before[at-longestPrefix:]
	}
	found.jemallocVariable = string(variablePrefix.Find(before)) + name
	return found
}
