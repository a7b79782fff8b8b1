package procfs

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Mapping is one entry of /proc/PID/maps or smaps. Only smaps has the fields after Name.
type Mapping struct {
	vm.Span
	Kind   vm.Selection // the protection, with Shared or Private
	Object string       // the device and inode; "00:00 0" for private anonymous memory
	Offset uint64
	Name   string

	KernelPage results.Size // the base size, unless the mapping is hugetlb
	Resident   results.Size // without hugetlb pages
	PMDMapped  results.Size // resident in the largest transparent huge pages
	Hugetlb    results.Size
	Dirtied    results.Size // resident and anonymous, as the written pages of a private mapping are
	flags      string
}

// Has reports whether the mapping has a VmFlags code, such as "lo" for locked.
func (m Mapping) Has(flag string) bool { return strings.Contains(m.flags, " "+flag+" ") }

// Anonymous reports whether no file or shared object is behind the mapping.
func (m Mapping) Anonymous() bool { return strings.HasSuffix(m.Object, " 0") }

// Maps lists the mappings of a process, which is "self" or a number.
func (fs FS) Maps(process string) ([]Mapping, error) { return fs.mappings("proc/" + process + "/maps") }

// Smaps lists them with their memory. It walks the page tables, so it is slow.
func (fs FS) Smaps(process string) ([]Mapping, error) {
	return fs.mappings("proc/" + process + "/smaps")
}

func (fs FS) mappings(name string) ([]Mapping, error) {
	content, err := os.ReadFile(fs.path(name))
	if err != nil {
		return nil, err
	}
	mappings, err := parseMappings(string(content))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", fs.path(name), err)
	}
	return mappings, nil
}

func parseMappings(text string) ([]Mapping, error) {
	var mappings []Mapping
	for text != "" {
		var line string
		line, text, _ = strings.Cut(text, "\n")
		key, value, _ := strings.Cut(line, " ")
		switch {
		case line == "":
		case !strings.HasSuffix(key, ":"):
			mapping, err := parseMappingLine(line)
			if err != nil {
				return nil, err
			}
			mappings = append(mappings, mapping)
		case len(mappings) > 0:
			mappings[len(mappings)-1].set(key, value)
		}
	}
	return mappings, nil
}

func (m *Mapping) set(key, value string) {
	switch key {
	case "KernelPageSize:":
		m.KernelPage = kibibytes(value)
	case "Anonymous:":
		m.Dirtied = kibibytes(value)
	case "Rss:":
		m.Resident = kibibytes(value)
	case "AnonHugePages:", "ShmemPmdMapped:", "FilePmdMapped:":
		m.PMDMapped += kibibytes(value)
	case "Shared_Hugetlb:", "Private_Hugetlb:":
		m.Hugetlb += kibibytes(value)
	case "VmFlags:":
		m.flags = " " + value + " "
	}
}

func parseMappingLine(line string) (Mapping, error) {
	words := strings.SplitN(line, " ", 6)
	if len(words) < 5 || len(words[1]) != 4 {
		return Mapping{}, fmt.Errorf("not a mapping: %q", line)
	}
	from, to, _ := strings.Cut(words[0], "-")
	start, startErr := strconv.ParseUint(from, 16, 64)
	end, endErr := strconv.ParseUint(to, 16, 64)
	offset, offsetErr := strconv.ParseUint(words[2], 16, 64)
	if startErr != nil || endErr != nil || offsetErr != nil || end < start {
		return Mapping{}, fmt.Errorf("not a mapping: %q", line)
	}
	mapping := Mapping{Span: vm.Span{Start: uintptr(start), End: uintptr(end)}, Object: words[3] + " " + words[4], Offset: offset}
	if len(words) == 6 {
		mapping.Name = strings.TrimSpace(words[5])
	}
	for _, letter := range words[1] {
		mapping.Kind |= kindLetters[letter]
	}
	return mapping, nil
}

var kindLetters = map[rune]vm.Selection{'r': vm.Read, 'w': vm.Write, 'x': vm.Exec, 's': vm.Shared, 'p': vm.Private}

// Usage reads the memory totals of a process.
func (fs FS) Usage(process string) (vm.ProcessUsage, error) {
	name := "proc/" + process + "/status"
	status := fs.table(name)
	if status["VmSize"] == "" {
		return vm.ProcessUsage{}, fmt.Errorf("%s has no VmSize; is /proc mounted?", fs.path(name))
	}
	return vm.ProcessUsage{
		MappedBytes:    kibibytes(status["VmSize"]),
		LockedBytes:    kibibytes(status["VmLck"]),
		PageTableBytes: pageTableBytes(status),
		PrivateBytes:   kibibytes(status.first("RssAnon", "VmRSS")),
		SharedBytes:    kibibytes(status["RssShmem"]),
		FileBytes:      kibibytes(status["RssFile"]),
		HugetlbBytes:   kibibytes(status["HugetlbPages"]),
	}, nil
}

// pageTableBytes allows for kernels before 4.15, which count the second level apart.
func pageTableBytes(status table) results.Size {
	return kibibytes(status["VmPTE"]) + kibibytes(status["VmPMD"])
}
