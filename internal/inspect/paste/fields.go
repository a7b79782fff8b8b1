package paste

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/results"
)

// unit is how the value of a field is written.
type unit int

const (
	inKibibytes unit = iota
	plainNumber
	freeText
)

// field is a line such as "Rss: 4 kB".
type field struct {
	// file is where the field is found. It is unknownFile for one that both smaps and meminfo have.
	file fileKind
	unit unit
}

// knownFields has those that are read, and some that only tell which file a line is from.
var knownFields = map[string]field{
	"Size": {file: smapsFile}, "KernelPageSize": {file: smapsFile}, "MMUPageSize": {file: smapsFile},
	"Rss": {file: smapsFile}, "Pss": {file: smapsFile}, "Pss_Anon": {file: smapsFile},
	"Anonymous": {file: smapsFile}, "Referenced": {file: smapsFile}, "Locked": {file: smapsFile},
	"Shared_Clean": {file: smapsFile}, "Shared_Dirty": {file: smapsFile},
	"Shared_Hugetlb": {file: smapsFile}, "Private_Hugetlb": {file: smapsFile},
	"THPeligible": {smapsFile, plainNumber}, "VmFlags": {smapsFile, freeText},

	"AnonHugePages": {}, "ShmemPmdMapped": {}, "FilePmdMapped": {},

	"MemTotal": {file: meminfoFile}, "AnonPages": {file: meminfoFile}, "Shmem": {file: meminfoFile},
	"PageTables": {file: meminfoFile}, "ShmemHugePages": {file: meminfoFile}, "FileHugePages": {file: meminfoFile},
	"Hugepagesize": {file: meminfoFile}, "Hugetlb": {file: meminfoFile},
	"HugePages_Total": {meminfoFile, plainNumber}, "HugePages_Free": {meminfoFile, plainNumber},
	"HugePages_Rsvd": {meminfoFile, plainNumber}, "HugePages_Surp": {meminfoFile, plainNumber},

	"Name": {statusFile, freeText}, "Pid": {statusFile, plainNumber}, "THP_enabled": {statusFile, plainNumber},
	"VmRSS": {file: statusFile}, "VmPTE": {file: statusFile}, "VmLck": {file: statusFile}, "HugetlbPages": {file: statusFile},
}

// amounts has the numbers of some fields: bytes, or a count. A field that is missing is not a zero.
type amounts map[string]uint64

func (a amounts) has(key string) bool {
	_, isShown := a[key]
	return isShown
}

func (a amounts) count(key string) *uint64 {
	if value, isShown := a[key]; isShown {
		return new(value)
	}
	return nil
}

func (a amounts) size(key string) *results.Size { return (*results.Size)(a.count(key)) }

// noNode is the node of a record that is not from a node's meminfo.
const noNode = -1

// record is a run of fields that belong together: one mapping, or one reading of a file.
type record struct {
	file    fileKind
	node    int
	head    *procfs.Mapping // the first line of a mapping, if it is there
	amounts amounts
	texts   map[string]string
	first   line
}

func (r *record) has(key string) bool {
	_, hasText := r.texts[key]
	return hasText || r.amounts.has(key)
}

// takes reports whether the field can be a further one of this record.
func (r *record) takes(node int, key string, known field) bool {
	isSameFile := r.file == known.file || r.file == unknownFile && known.file != statusFile ||
		known.file == unknownFile && r.file != statusFile
	return isSameFile && r.node == node && !r.has(key)
}

// fieldParser cuts smaps, smaps_rollup, status and meminfo into records, and hands each to the reader of its file.
type fieldParser struct {
	*found
	open   record
	isOpen bool
}

func (p *fieldParser) read(l line) (bool, error) {
	if startsMapping(l.text) {
		return true, p.startMapping(l)
	}
	node, text := cutNode(l.text)
	key, value, isField := strings.Cut(text, ":")
	if !isField {
		return false, nil
	}
	known, isKnown := knownFields[key]
	if !isKnown {
		return p.isOtherField(key, value), nil
	}
	value = strings.TrimSpace(value)
	number, err := readAmount(key, value, known.unit)
	if err != nil && key == "Size" && (!p.isOpen || p.open.head == nil) {
		return false, nil // Outside a mapping, so common a word is likely to be prose.
	}
	if err != nil {
		return true, err
	}
	if !p.isOpen || !p.open.takes(node, key, known) {
		if err := p.start(l, node); err != nil {
			return true, err
		}
	}
	if known.file != unknownFile {
		p.open.file = known.file
	}
	if known.unit == freeText {
		p.open.texts[key] = value
	} else {
		p.open.amounts[key] = number
	}
	if key == "VmFlags" { // It is the last field of a mapping.
		return true, p.close()
	}
	return true, nil
}

// isOtherField reports whether a line is a field of one of these files that has no bearing on large pages.
func (p *fieldParser) isOtherField(key, value string) bool {
	isName := key != "" && !isDigit(key[0]) && strings.IndexFunc(key, isOutsideName) < 0
	if !isName || value != "" && value[0] != ' ' || strings.Contains(value, "[") || key == "max_ptes_none" {
		return false
	}
	value = strings.TrimSpace(value)
	_, notKibibytes := readAmount("", value, inKibibytes)
	return notKibibytes == nil || p.isOpen && (p.open.file == statusFile || value != "" && isDigit(value[0]))
}

func isOutsideName(char rune) bool {
	return !unicode.IsLetter(char) && !unicode.IsDigit(char) && !strings.ContainsRune("_()", char)
}

func (p *fieldParser) startMapping(l line) error {
	mapping, err := procfs.ParseMappingLine(l.text)
	if err != nil {
		return err
	}
	if err := p.start(l, noNode); err != nil {
		return err
	}
	p.open.file = smapsFile
	p.open.head = &mapping
	return nil
}

// start keeps the maps of the last record, since a large text has hundreds of thousands of records.
func (p *fieldParser) start(l line, node int) error {
	err := p.close()
	if p.open.amounts == nil {
		p.open = record{amounts: amounts{}, texts: map[string]string{}}
	}
	clear(p.open.amounts)
	clear(p.open.texts)
	p.open = record{node: node, amounts: p.open.amounts, texts: p.open.texts, first: l}
	p.isOpen = true
	return err
}

func (p *fieldParser) end() error {
	err := p.close()
	p.processes.endListing()
	return err
}

var errAmbiguous = errors.New("AnonHugePages is there twice, so these seem to be lines of smaps without their mappings; " +
	"paste the whole of smaps, or smaps_rollup, or the command above them")

// close goes by the record's own fields. Only where those could be from two files does the command above it decide.
func (p *fieldParser) close() error {
	if !p.isOpen {
		return nil
	}
	p.isOpen = false
	r := &p.open
	from := r.first.source
	from.records++
	isOfProcess := from.kind() == smapsFile || from.kind() == rollupFile
	switch {
	case r.file == smapsFile || r.file == unknownFile && isOfProcess:
		p.addSmaps(r)
	case r.file == statusFile && len(r.amounts) > 0:
		p.addStatus(r)
	case r.file == meminfoFile || r.node != noNode:
		p.addMeminfo(r)
	case r.file == unknownFile && from.kind() == meminfoFile && from.records == 1:
		p.addMeminfo(r)
	case r.file == statusFile || p.host.hasMeminfo() || from.kind() != unknownFile:
		p.leaveOut(r.first.place)
	case p.host.loneTHP != nil && r.has("AnonHugePages"):
		return errAmbiguous
	case r.has("AnonHugePages"):
		p.host.loneTHP = r.amounts.size("AnonHugePages")
	default:
		p.leaveOut(r.first.place)
	}
	return nil
}

// startsMapping looks for two addresses and the rights, as in "7f00-7f80 rw-p".
func startsMapping(text string) bool {
	addresses, rest := cutWord(text)
	from, to, _ := strings.Cut(addresses, "-")
	rights, _ := cutWord(rest)
	return isAddress(from) && isAddress(to) && isRights(rights)
}

func isAddress(word string) bool {
	return word != "" && len(word) <= 16 && strings.Trim(word, "0123456789abcdefABCDEF") == ""
}

func isRights(word string) bool {
	return len(word) == 4 && strings.Trim(word[:3], "rwx-") == "" && (word[3] == 'p' || word[3] == 's')
}

// cutNode takes "Node 1 " off a line of a node's meminfo.
func cutNode(text string) (node int, rest string) {
	word, rest := cutWord(text)
	if word != "Node" {
		return noNode, text
	}
	digits, rest := cutWord(rest)
	number, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return noNode, text
	}
	return int(number), rest
}

// readAmount returns bytes, or a count. A remark may follow. Insisting on the unit shows a line that was cut in its number.
func readAmount(key, value string, wanted unit) (uint64, error) {
	const mostDigits = 13
	if wanted == freeText {
		return 0, nil
	}
	digits := value[:len(value)-len(strings.TrimLeft(value, "0123456789"))]
	after := value[len(digits):]
	word, _ := cutWord(strings.TrimLeft(after, " "))
	word = strings.TrimRight(word, "`*|")
	isAsWanted := strings.EqualFold(word, "kB") || strings.EqualFold(word, "KiB")
	if wanted == plainNumber {
		isAsWanted = word == "" || after[0] == ' ' && !isDigit(word[0]) && !isUnit(word)
	}
	if digits == "" || len(digits) > mostDigits || !isAsWanted {
		return 0, unreadableValue{key, value}
	}
	number, _ := strconv.ParseUint(digits, 10, 64)
	if wanted == inKibibytes {
		number *= uint64(results.KiB)
	}
	return number, nil
}

func isUnit(word string) bool {
	_, notUnit := results.ParseSize("1" + word)
	return notUnit == nil
}

type unreadableValue struct{ key, value string }

func (e unreadableValue) Error() string {
	return fmt.Sprintf("%s has the value %.40q, which is not as the kernel writes it; paste the line unchanged", e.key, e.value)
}
