package procfs

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Paste is what was found in text that people copied from /proc. [Paste.Read] adds to it.
type Paste struct {
	// listings has the mappings of each smaps, and rollups each smaps_rollup.
	listings [][]pastedMapping
	rollups  []pastedMapping
	// fields has the numbers of meminfo and status: bytes, or a count. nodeFields sums those of the nodes' meminfo.
	fields, nodeFields map[string]uint64
	nodeLines          map[string]bool
	name               string
	settings           map[string]string
	limits             []string

	open       *pastedMapping // the mapping whose fields are being read
	newListing bool
}

// pastedMapping remembers which fields were there, because a missing one is not a zero.
type pastedMapping struct {
	Mapping
	headless bool // its first line is missing
	seen     fieldSet
}

// fieldSet has a bit for each of smapsFields.
type fieldSet uint32

// smapsFields are those that are read, and some that only mark the start of a mapping.
var smapsFields = []string{
	"Size", "KernelPageSize", "MMUPageSize", "Rss", "Pss", "Anonymous", "Shared_Hugetlb", "Private_Hugetlb",
	"THPeligible", "VmFlags", "Referenced", "AnonHugePages", "ShmemPmdMapped", "FilePmdMapped",
	"Shared_Clean", "Shared_Dirty", "Locked",
}

func smapsField(key string) fieldSet {
	for i, known := range smapsFields {
		if key == known {
			return 1 << uint(i)
		}
	}
	return 0
}

func (m pastedMapping) shows(key string) bool { return m.seen&smapsField(key) != 0 }

// unit is how the value of a field ends.
type unit int

const (
	inKibibytes unit = iota + 1
	plainNumber
)

// otherFields are those of meminfo and status that are read. The first three are in smaps too.
var otherFields = map[string]unit{
	"AnonHugePages": inKibibytes, "ShmemPmdMapped": inKibibytes, "FilePmdMapped": inKibibytes,
	"MemTotal": inKibibytes, "AnonPages": inKibibytes, "Shmem": inKibibytes, "PageTables": inKibibytes,
	"ShmemHugePages": inKibibytes, "FileHugePages": inKibibytes, "Hugepagesize": inKibibytes, "Hugetlb": inKibibytes,
	"HugePages_Total": plainNumber, "HugePages_Free": plainNumber, "HugePages_Rsvd": plainNumber, "HugePages_Surp": plainNumber,
	"Pid": plainNumber, "THP_enabled": plainNumber, "VmRSS": inKibibytes, "VmPTE": inKibibytes, "HugetlbPages": inKibibytes,
	"VmLck": inKibibytes,
}

var (
	// decoration is what a mail, a forum, cat -n or grep puts before a line.
	decoration   = regexp.MustCompile(`^(?:[>|#*` + "`" + `\s]|/proc/[\w/]+[:-])*`)
	lineNumber   = regexp.MustCompile(`^\d{1,7}(?:\s+|[:-])([A-Z]|[0-9a-f]+-[0-9a-f]+ )`)
	mappingStart = regexp.MustCompile(`^[0-9a-fA-F]{1,16}-[0-9a-fA-F]{1,16} +[r-][w-][x-][ps]\b`)
	nodePrefix   = regexp.MustCompile(`^Node +\d+ +`)
	amount       = regexp.MustCompile(`^(\d{1,13})(?: *([kK]i?B))?[ ` + "`" + `*|]*$`)
	// These two are the lines of the files enabled and shmem_enabled, in which the chosen word has brackets.
	modeLine      = regexp.MustCompile(`(?:^|[ :])\[?always\]? \[?madvise\]? \[?never\]?$`)
	shmemModeLine = regexp.MustCompile(`\[?always\]? \[?within_size\]? \[?advise\]? \[?never\]? \[?deny\]? \[?force\]?$`)
)

// LongestPaste is the most text that is read from one file. It holds the smaps of 300,000 mappings.
const LongestPaste = 256 * results.MiB

// Read takes in one text. It ignores lines that it does not know, such as prose and prompts.
// A line that it knows but cannot read is an error, unless it is the last, which may be cut off.
func (p *Paste) Read(text []byte) error {
	if p.fields == nil {
		p.fields = map[string]uint64{}
		p.nodeFields = map[string]uint64{}
		p.nodeLines = map[string]bool{}
		p.settings = map[string]string{}
	}
	p.newListing = true
	rest := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(decode(text))
	for number := 1; rest != ""; number++ {
		line, after, ended := strings.Cut(rest, "\n")
		rest = after
		if len(line) > longestLine {
			continue
		}
		line = undecorated(line)
		err := p.readLine(line)
		isLast := strings.TrimSpace(rest) == ""
		switch {
		case err != nil && isLast:
			p.limit("The last line is cut off, and was left out.")
		case err != nil:
			return fmt.Errorf("line %d: %w", number, err)
		case !ended && strings.Contains(line, "HugePages_"):
			p.limit("The text ends in a count of pages without a line break, so that count may be cut off.")
		}
	}
	p.closeMapping()
	return nil
}

// decode handles UTF-8, and the UTF-16 that Windows PowerShell writes.
func decode(text []byte) string {
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(text, []byte{0xff, 0xfe}), len(text) > 1 && text[0] != 0 && text[1] == 0:
		order = binary.LittleEndian
	case bytes.HasPrefix(text, []byte{0xfe, 0xff}), len(text) > 1 && text[0] == 0 && text[1] != 0:
		order = binary.BigEndian
	default:
		return string(text)
	}
	units := make([]uint16, len(text)/2)
	for i := range units {
		units[i] = order.Uint16(text[2*i:])
	}
	return string(utf16.Decode(units))
}

// undecorated also turns tabs and no-break spaces into spaces, and drops byte-order marks.
func undecorated(line string) string {
	line = strings.Map(func(char rune) rune {
		switch {
		case char == '\ufeff' || char == '\u200b':
			return -1
		case unicode.IsSpace(char):
			return ' '
		}
		return char
	}, line)
	line = strings.TrimSpace(line[len(decoration.FindString(line)):])
	if found := lineNumber.FindStringSubmatchIndex(line); found != nil && !mappingStart.MatchString(line) {
		line = line[found[2]:]
	}
	return line
}

func (p *Paste) limit(sentence string) {
	for _, earlier := range p.limits {
		if earlier == sentence {
			return
		}
	}
	p.limits = append(p.limits, sentence)
}

func (p *Paste) readLine(line string) error {
	switch {
	case mappingStart.MatchString(line):
		p.closeMapping()
		mapping, err := parseMappingLine(line)
		if err == nil {
			p.open = &pastedMapping{Mapping: mapping}
		}
		return err
	case modeLine.MatchString(line) && strings.Contains(line, "["):
		p.settings[thp.Private.TopKey()] = thp.Chosen(modeLine.FindString(line))
		return nil
	case shmemModeLine.MatchString(line) && strings.Contains(line, "["):
		p.settings[thp.Shared.TopKey()] = thp.Chosen(shmemModeLine.FindString(line))
		return nil
	}
	node := nodePrefix.FindString(line)
	key, value, isField := strings.Cut(line[len(node):], ":")
	value = strings.TrimSpace(value)
	inSmaps := smapsField(key) != 0
	inOpenMapping := p.open != nil && !p.open.shows(key)
	switch {
	case !isField:
	case key == "Name" && p.fields["Pid"] == 0: // The last one before the process's number is that of status.
		p.name = value
	case node == "" && inSmaps && (inOpenMapping || otherFields[key] == 0):
		return p.readMappingField(key, value)
	case otherFields[key] != 0:
		p.closeMapping()
		return p.readOtherField(node, key, value)
	}
	return nil
}

// readAmount returns bytes, or a count. Insisting on the unit shows a line that was cut inside its number.
func readAmount(key, value string, wanted unit) (uint64, error) {
	parts := amount.FindStringSubmatch(value)
	if parts == nil || (parts[2] != "") != (wanted == inKibibytes) {
		return 0, fmt.Errorf("%s has the value %.40q, which is not as the kernel writes it; paste the line unchanged", key, value)
	}
	number, _ := strconv.ParseUint(parts[1], 10, 64)
	if wanted == inKibibytes {
		number *= uint64(results.KiB)
	}
	return number, nil
}

func (p *Paste) readMappingField(key, value string) error {
	wanted := inKibibytes
	if key == "THPeligible" {
		wanted = plainNumber
	}
	if key != "VmFlags" {
		if _, err := readAmount(key, value, wanted); err != nil {
			if p.open == nil && key == "Size" {
				return nil // Outside a mapping, so common a word is likely to be prose.
			}
			return err
		}
	}
	if p.open == nil || p.open.shows(key) {
		p.closeMapping()
		p.open = &pastedMapping{headless: true}
	}
	p.open.set([]byte(key), []byte(value))
	p.open.seen |= smapsField(key)
	if key == "VmFlags" { // It is the last field.
		p.closeMapping()
	}
	return nil
}

func (p *Paste) readOtherField(node, key, value string) error {
	number, err := readAmount(key, value, otherFields[key])
	earlier, repeated := p.fields[key]
	switch {
	case err != nil:
		return err
	case node != "":
		if !p.nodeLines[node+key] {
			p.nodeFields[key] += number
		}
		p.nodeLines[node+key] = true
		return nil
	case repeated && smapsField(key) != 0 && !p.hasMeminfo():
		return fmt.Errorf("%s is there twice, so these seem to be lines of smaps without their mappings; "+
			"paste the whole of smaps, or smaps_rollup", key)
	case repeated && earlier != number:
		p.limit("The text has more than one reading of meminfo or status. The last one is shown.")
	}
	p.fields[key] = number
	return nil
}

func (p *Paste) hasMeminfo() bool {
	for _, key := range []string{"MemTotal", "AnonPages", "HugePages_Total", "HugePages_Free", "Hugetlb"} {
		if _, found := p.fields[key]; found {
			return true
		}
	}
	return false
}

// closeMapping files the mapping that was being read. Addresses that go back start the listing of another process.
func (p *Paste) closeMapping() {
	if p.open == nil {
		return
	}
	mapping := *p.open
	p.open = nil
	if mapping.headless || mapping.Name == "[rollup]" {
		p.rollups = append(p.rollups, mapping)
		return
	}
	last := len(p.listings) - 1
	if p.newListing || mapping.Start < p.listings[last][len(p.listings[last])-1].End {
		p.listings = append(p.listings, nil)
		last++
	}
	p.listings[last] = append(p.listings[last], mapping)
	p.newListing = false
}
