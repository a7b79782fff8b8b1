package software

import (
	"bytes"
	"path"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// Launch is how a process was started. It can be read only while the process lives.
type Launch struct {
	Process     results.Process
	Arguments   []string // with the program's name first
	Environment []string
	// ReadFile returns the start of a file as the process sees it, or nothing.
	ReadFile func(path string) []byte
}

// Getenv returns the value of a variable, or "".
func (l Launch) Getenv(name string) string { return LookUp(l.Environment, name) }

// LookUp returns the value of a variable in an environment, or "".
func LookUp(environment []string, name string) (value string) {
	for _, entry := range environment {
		if strings.HasPrefix(entry, name+"=") {
			value = entry[len(name)+1:]
		}
	}
	return value
}

// File is what a program or a library shows of its code. It is empty if it could not be read.
type File struct {
	Constants []byte // Its strings survive there, even if its symbols were stripped.
	IsGo      bool
	// DefinesMalloc means that it exports malloc, and so replaces that of the C library.
	DefinesMalloc bool
}

// Has reports whether the file's constants hold the text.
func (f File) Has(text string) bool { return bytes.Contains(f.Constants, []byte(text)) }

// Files is the code of a process. It can still be read after the process has ended.
type Files struct {
	Process results.Process
	Open    func(path string) File
}

// Program returns the file of the program itself.
func (f Files) Program() File { return f.Open(f.Process.Executable) }

// CodeOf returns the first of the libraries that the process loads, or else the program, into which that code is linked.
func (f Files) CodeOf(libraries ...string) File {
	if library := libraryOf(f.Process, libraries...); library != "" {
		return f.Open(library)
	}
	return f.Program()
}

// libraryOf returns the path of a loaded library whose name starts with one of the prefixes, or "".
func libraryOf(process results.Process, prefixes ...string) string {
	for i := range process.Mappings {
		mapping := &process.Mappings[i]
		if mapping.Kind != results.TextMapping {
			continue
		}
		for _, prefix := range prefixes {
			if strings.HasPrefix(path.Base(mapping.Name), prefix) {
				return mapping.Name
			}
		}
	}
	return ""
}

func (r *Recipe) isNamedIn(process results.Process) bool {
	program := path.Base(strings.TrimSuffix(process.Executable, " (deleted)"))
	if r.Programs != nil && r.Programs.MatchString(program) {
		return true
	}
	if r.Shows != nil && r.Shows(process) {
		return true
	}
	return len(r.Libraries) > 0 && libraryOf(process, r.Libraries...) != ""
}

// offer gives the recipe its place in the software, unless one of at least its rank has that.
func (r *Recipe) offer(software *results.Software) {
	if r.Runtime != "" && (software.Runtime == "" || r.Rank > RuntimeOf(*software).Rank) {
		software.Runtime = r.Runtime
	}
	if r.Allocator != "" && (software.Allocator == "" || r.Rank > AllocatorOf(*software).Rank) {
		software.Allocator = r.Allocator
	}
}

func (r *Recipe) isIn(software results.Software) bool {
	return r == RuntimeOf(software) || r == AllocatorOf(software)
}

// Identify finds the software of a process by the names of its program and libraries, and reads its switches.
// For a pasted smaps, the launch has only the process.
func Identify(launch Launch) results.Software {
	if launch.ReadFile == nil {
		launch.ReadFile = func(string) []byte { return nil }
	}
	var found results.Software
	for _, recipe := range recipes {
		if recipe.isNamedIn(launch.Process) {
			recipe.offer(&found)
		}
	}
	for _, recipe := range recipes {
		if recipe.ReadLaunch != nil && (recipe.isIn(found) || recipe.IsLinkedInto != nil) {
			recipe.ReadLaunch(launch, &found)
		}
	}
	return found
}

// Complete adds to the process's software what only its files show. Reading those takes milliseconds.
func Complete(files Files) results.Software {
	found := files.Process.Software
	found.Traits = append([]results.Trait(nil), found.Traits...)
	found.Switches = append([]results.Switch(nil), found.Switches...)
	for _, recipe := range recipes {
		if recipe.IsLinkedInto != nil && recipe.IsLinkedInto(files.Program(), files.Process.Software) {
			recipe.offer(&found)
		}
	}
	for _, recipe := range []*Recipe{RuntimeOf(found), AllocatorOf(found)} {
		if recipe.ReadFiles != nil {
			recipe.ReadFiles(files, &found)
		}
	}
	if leavesMallocToGlibc(files, AllocatorOf(found)) {
		addTrait(&found, besideGlibc)
	}
	return found
}

// besideGlibc is an allocator that the program calls by its own names, while malloc is still glibc's.
const besideGlibc results.Trait = "beside-glibc"

func leavesMallocToGlibc(files Files, allocator *Recipe) bool {
	library := libraryOf(files.Process, allocator.Libraries...)
	if allocator.Rank == Beneath || library == "" || libraryOf(files.Process, "libc.so.6") == "" {
		return false
	}
	code := files.Open(library)
	return len(code.Constants) > 0 && !code.DefinesMalloc
}

// optionIn returns the last value of an option in a list such as "a=1,b=2", or "".
func optionIn(list, separator, prefix string) (value string) {
	for _, option := range strings.Split(list, separator) {
		if strings.HasPrefix(option, prefix) {
			value = option[len(prefix):]
		}
	}
	return value
}
