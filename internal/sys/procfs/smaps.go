package procfs

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Mapping is one entry of /proc/PID/maps or smaps. Only smaps has the fields after Name.
type Mapping struct {
	vm.Span
	Kind   vm.Selection // the protection, with Shared or Private
	Object string       // the device and inode; "00:00 0" for private anonymous memory
	Offset uint64
	Name   string

	KernelPage  results.Size // the base size, unless the mapping is hugetlb
	Resident    results.Size // without hugetlb pages
	PMDMapped   results.Size // resident in the largest transparent huge pages
	Hugetlb     results.Size
	Dirtied     results.Size // resident and anonymous, as the written pages of a private mapping are
	MappedTwice results.Size // resident, and mapped by another process too
	Locked      results.Size // divided among the processes, as Pss is
	LazilyFreed results.Size // given MADV_FREE, and still resident
	Swapped     results.Size
	// Proportional is Pss, and the hugetlb pages of a private mapping that no other process maps.
	Proportional results.Size
	Eligibility  results.Eligibility
	showsHugetlb bool   // false before Linux 4.4
	flags        string // empty before Linux 3.8
}

// Has reports whether the mapping has a VmFlags code, such as "lo" for locked.
func (m Mapping) Has(flag string) bool { return strings.Contains(m.flags, " "+flag+" ") }

// Anonymous reports whether no file or shared object is behind the mapping.
// The first System V segment has the inode 0 too.
func (m Mapping) Anonymous() bool { return strings.HasSuffix(m.Object, " 0") && m.Kind&vm.Shared == 0 }

// Maps lists the mappings of a process, which is "self" or a number.
func (fs FS) Maps(process string) ([]Mapping, error) { return fs.mappings("proc/" + process + "/maps") }

// Smaps lists them with their memory. It walks the page tables, so it is slow.
func (fs FS) Smaps(process string) ([]Mapping, error) {
	return fs.mappings("proc/" + process + "/smaps")
}

func (fs FS) mappings(name string) ([]Mapping, error) {
	file, err := os.Open(fs.path(name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	mappings, err := parseMappings(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", fs.path(name), err)
	}
	return mappings, nil
}

// longestLine is far more than the longest path that a mapping can have.
const longestLine = 64 << 10

// parseMappings keeps none of the text but the names, since a large process has tens of megabytes of it.
func parseMappings(file io.Reader) ([]Mapping, error) {
	var mappings []Mapping
	lines := bufio.NewScanner(file)
	lines.Buffer(make([]byte, longestLine), longestLine)
	for lines.Scan() {
		line := lines.Bytes()
		key, value, _ := bytes.Cut(line, []byte{' '})
		switch {
		case len(key) == 0:
		case key[len(key)-1] != ':':
			mapping, err := ParseMappingLine(string(line))
			if err != nil {
				return nil, err
			}
			if len(mappings) == cap(mappings) { // append grows a long slice by a quarter, and so would copy it five times over.
				mappings = append(make([]Mapping, 0, 64+4*len(mappings)), mappings...)
			}
			mappings = append(mappings, mapping)
		case len(mappings) > 0:
			mappings[len(mappings)-1].Set(key[:len(key)-1], value)
		}
	}
	return mappings, lines.Err()
}

// Set takes in one field of smaps.
func (m *Mapping) Set(key, value []byte) {
	switch string(key) {
	case "KernelPageSize":
		m.KernelPage = kibibytesIn(value)
	case "Anonymous":
		m.Dirtied = kibibytesIn(value)
	case "Shared_Clean", "Shared_Dirty":
		m.MappedTwice += kibibytesIn(value)
	case "Locked":
		m.Locked = kibibytesIn(value)
	case "LazyFree":
		m.LazilyFreed = kibibytesIn(value)
	case "Swap":
		m.Swapped = kibibytesIn(value)
	case "Rss":
		m.Resident = kibibytesIn(value)
	case "Pss":
		m.Proportional += kibibytesIn(value)
	case "AnonHugePages", "ShmemPmdMapped", "FilePmdMapped":
		m.PMDMapped += kibibytesIn(value)
	case "Shared_Hugetlb":
		m.Hugetlb += kibibytesIn(value)
		m.showsHugetlb = true
	case "Private_Hugetlb":
		m.Hugetlb += kibibytesIn(value)
		m.showsHugetlb = true
		// Where processes share the page tables of a segment, many kernels call its pages private in each of them.
		if m.Kind&vm.Shared == 0 {
			m.Proportional += kibibytesIn(value)
		}
	case "THPeligible":
		m.Eligibility = results.Ineligible
		if bytes.ContainsRune(value, '1') {
			m.Eligibility = results.Eligible
		}
	case "VmFlags":
		m.flags = " " + string(value) + " "
	}
}

// kibibytesIn is [kibibytes] without making a string.
func kibibytesIn(value []byte) (size results.Size) {
	for _, digit := range bytes.TrimSpace(value) {
		if digit < '0' || digit > '9' {
			break
		}
		size = 10*size + results.Size(digit-'0')
	}
	return size * results.KiB
}

// nextWord cuts the first word off a line.
func nextWord(line string) (word, rest string) {
	word, rest, _ = strings.Cut(strings.TrimLeft(line, " "), " ")
	return word, rest
}

// ParseMappingLine reads the line that starts a mapping.
func ParseMappingLine(line string) (Mapping, error) {
	addresses, rest := nextWord(line)
	rights, rest := nextWord(rest)
	offsetText, rest := nextWord(rest)
	device, rest := nextWord(rest)
	inode, name := nextWord(rest)
	from, to, _ := strings.Cut(addresses, "-")
	start, startErr := strconv.ParseUint(from, 16, 64)
	end, endErr := strconv.ParseUint(to, 16, 64)
	offset, offsetErr := strconv.ParseUint(offsetText, 16, 64)
	if startErr != nil || endErr != nil || offsetErr != nil || end < start || len(rights) != 4 || inode == "" {
		return Mapping{}, fmt.Errorf("not a mapping: %q", line)
	}
	mapping := Mapping{
		Span:   vm.Span{Start: uintptr(start), End: uintptr(end)},
		Object: device + " " + inode,
		Offset: offset,
		Name:   strings.TrimSpace(name),
	}
	for _, letter := range rights {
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
