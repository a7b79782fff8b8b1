// Package identify reads the files from which a process's runtime and allocator can be told.
// What they mean is in package software. Start at [OfProcess].
package identify

import (
	"debug/elf"
	"io"
	"os"
	"strings"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// OfProcess reads what can be read only while the process lives. procDir is its folder in /proc.
func OfProcess(process results.Process, procDir string) results.Software {
	return software.Identify(software.Launch{
		Process:     process,
		Arguments:   nulSeparated(procDir + "/cmdline"),
		Environment: nulSeparated(procDir + "/environ"),
		ReadFile:    func(path string) []byte { return readStart(procDir + "/root" + path) },
	})
}

func nulSeparated(path string) []string { return strings.Split(string(readStart(path)), "\x00") }

// readStart returns up to 2 MiB of a regular file, which is the most that HotSpot publishes, or nothing.
func readStart(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	content, _ := io.ReadAll(io.LimitReader(file, int64(2*results.MiB))) // What was read is still of use.
	return content
}

// Finder reads each program and library once. The zero value is ready to use.
type Finder struct {
	files map[string]software.File
}

// Complete adds what only the process's code shows. That takes milliseconds, and works after the process has ended.
func (f *Finder) Complete(process results.Process, procDir string) results.Software {
	open := func(path string) software.File {
		if file, isKnown := f.files[path]; isKnown {
			return file
		}
		// The paths in /proc reach a file in a container, and the plain one that of a process that has ended.
		paths := []string{procDir + "/root" + path, path}
		if path == process.Executable {
			paths[0] = procDir + "/exe"
		}
		if f.files == nil {
			f.files = map[string]software.File{}
		}
		f.files[path] = readCode(paths)
		return f.files[path]
	}
	return software.Complete(software.Files{Process: process, Open: open})
}

// readCode reads the first of the paths that is an ELF file.
func readCode(paths []string) software.File {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		file, err := elf.Open(path)
		if err != nil {
			continue
		}
		defer file.Close()
		if file.Section(".go.buildinfo") != nil {
			return software.File{IsGo: true}
		}
		// Tables that hold both names and pointers are in the second section.
		constants := append(contentOf(file, ".rodata"), contentOf(file, ".data.rel.ro")...)
		return software.File{Constants: constants, DefinesMalloc: definesMalloc(file)}
	}
	return software.File{}
}

func contentOf(file *elf.File, name string) []byte {
	const most = 64 * results.MiB // This bounds the time and the memory that one file takes to search.
	section := file.Section(name)
	if section == nil {
		return nil
	}
	content, _ := io.ReadAll(io.LimitReader(section.Open(), int64(most))) // A part is still worth searching.
	return content
}

func definesMalloc(file *elf.File) bool {
	symbols, _ := file.DynamicSymbols() // A static program has none.
	for _, symbol := range symbols {
		if symbol.Name == "malloc" && symbol.Section != elf.SHN_UNDEF {
			return true
		}
	}
	return false
}
