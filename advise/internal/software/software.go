// Package software finds out which runtime and which allocator manage a process's memory.
// Start at [Finder.Identify].
package software

import (
	"path"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// Finder identifies processes. It reads each program's file once. The zero value is ready to use.
type Finder struct {
	programs map[string]program
}

var runtimesByProgram = []struct {
	name    *regexp.Regexp
	runtime results.Runtime
}{
	{regexp.MustCompile(`^(postgres|postmaster)$`), results.PostgreSQL},
	{regexp.MustCompile(`^oracle$`), results.Oracle},
	{regexp.MustCompile(`^(mysqld|mariadbd)$`), results.MySQL},
	{regexp.MustCompile(`^(redis|valkey)-(server|check-rdb)$`), results.Redis}, // Debian's server is a link to the checker.
	{regexp.MustCompile(`^memcached$`), results.Memcached},
	{regexp.MustCompile(`^node(js)?$`), results.NodeJS},
	{regexp.MustCompile(`^python[0-9.]*$`), results.Python},
}

// allocatorsByLibrary has the replacements before the C libraries, which are loaded with them.
var allocatorsByLibrary = []struct {
	prefix    string
	allocator results.Allocator
}{
	{"libjemalloc", results.Jemalloc},
	{"libmimalloc", results.Mimalloc},
	{"libtcmalloc", results.TCMalloc},
	{"ld-musl", results.Musl},
	{"libc.so.6", results.Glibc},
	{"libc-2.", results.Glibc},
}

// FromNames goes by the names of the program and its libraries alone, as it must for a pasted smaps.
func FromNames(process results.Process) results.Software {
	var found results.Software
	name := path.Base(strings.TrimSuffix(process.Executable, " (deleted)"))
	for _, known := range runtimesByProgram {
		if known.name.MatchString(name) {
			found.Runtime = known.runtime
		}
	}
	loads := func(prefix string) bool {
		for _, mapping := range process.Mappings {
			if mapping.Kind == results.TextMapping && strings.HasPrefix(path.Base(mapping.Name), prefix) {
				return true
			}
		}
		return false
	}
	if loads("libjvm.so") {
		found.Runtime = results.HotSpot
	} else if found.Runtime == "" && loads("libpython") {
		found.Runtime = results.Python
	}
	for _, known := range allocatorsByLibrary {
		if loads(known.prefix) {
			found.Allocator = known.allocator
			break
		}
	}
	if found.Allocator == results.Jemalloc {
		found.JemallocVariable = "MALLOC_CONF"
	}
	return found
}

// Identify also reads the program's file, and what a JVM publishes. procDir is the process's folder in /proc.
func (f *Finder) Identify(process results.Process, procDir string) results.Software {
	found := FromNames(process)
	file, known := f.programs[process.Executable]
	if !known {
		// The link reaches a program in a container, and the path one that has ended.
		file = readProgram(procDir+"/exe", process.Executable)
		if f.programs == nil {
			f.programs = map[string]program{}
		}
		f.programs[process.Executable] = file
	}
	switch {
	case file.isGo:
		return results.Software{Runtime: results.GoRuntime}
	case file.jemallocVariable != "":
		found.Allocator = results.Jemalloc
		found.JemallocVariable = file.jemallocVariable
	case found.Allocator == "" && file.hasGlibc:
		found.Allocator = results.Glibc
	}
	if found.Runtime == results.HotSpot {
		found.Reserves = readJVM(process, procDir).reserves()
	}
	return found
}
