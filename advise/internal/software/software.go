// Package software finds out which runtime and which allocator manage a process's memory.
// Start at [OfProcess]; [Finder.Complete] adds what only the program's file shows.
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
	found.OldGlibc = found.Allocator == results.Glibc && loads("libc-2.") // The file was renamed in 2.34.
	if found.Allocator == results.Jemalloc {
		found.JemallocVariable = "MALLOC_CONF"
	}
	const goHeap = 0xc000000000 // Go's runtime starts its heap here, or from Go 1.26 at a random address.
	for _, mapping := range process.Mappings {
		if mapping.Start == goHeap && found.Runtime == "" {
			return results.Software{Runtime: results.GoRuntime}
		}
	}
	return found
}

// switchVariables has, for each switch, the end of the name of the variable that holds it.
var switchVariables = []struct {
	name  string
	holds results.Switch
}{
	{"GODEBUG", results.GoRefusesTHP},
	{"MALLOC_CONF", results.JemallocRefusesTHP},
	{"MALLOC_CONF", results.JemallocAdvises},
	{"PYTHONMALLOC", results.PythonUsesMalloc},
	{"", results.GlibcAdvises}, // glibc cuts its variable into pieces in place, so only the first has a name.
}

func switchesIn(environment string) (found []results.Switch) {
	for _, known := range switchVariables {
		for _, entry := range strings.Split(environment, "\x00") {
			name, _, _ := strings.Cut(entry, "=")
			if strings.HasSuffix(name, known.name) && strings.Contains(entry, string(known.holds)) {
				found = append(found, known.holds)
				break
			}
		}
	}
	return found
}

// OfProcess adds to [FromNames] what can be read only while the process lives. procDir is its folder in /proc.
func OfProcess(process results.Process, procDir string) results.Software {
	found := FromNames(process)
	found.Switches = switchesIn(string(readStart(procDir + "/environ")))
	if found.Runtime == results.HotSpot {
		found.Reserves = readJVM(process, procDir).reserves()
	}
	return found
}

// Complete adds what is linked into the program. That takes milliseconds, and works after the process has ended.
func (f *Finder) Complete(process results.Process, procDir string) results.Software {
	found := process.Software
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
		return results.Software{Runtime: results.GoRuntime, Switches: found.Switches}
	case file.jemallocVariable != "":
		found.Allocator = results.Jemalloc
		found.JemallocVariable = file.jemallocVariable
	case found.Allocator == "" && file.hasGlibc:
		found.Allocator = results.Glibc
	}
	return found
}
