package paste

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/text"
)

// pmapTitle is the line with which both systems' pmap starts a process: its number and its arguments.
var pmapTitle = text.Pattern(`^(\d{1,9}): +(\S+)`)

// procpsParser reads Linux's pmap -X and -XX, which show smaps with a row for each mapping.
type procpsParser struct {
	*found
	title   []string
	columns []string // those between Inode and the flags
	// hasFlags is set for -XX.
	hasFlags bool
}

const leadingColumns = "Address Perm Offset Device Inode"

var leadingCount = len(strings.Fields(leadingColumns))

func (p *procpsParser) end() error {
	*p = procpsParser{found: p.found}
	return nil
}

func (p *procpsParser) read(l line) (bool, error) {
	if title := pmapTitle().FindStringSubmatch(l.text); title != nil {
		p.title = title
		return false, nil // The parser for Solaris needs it too.
	}
	words := strings.Fields(l.text)
	switch {
	case len(words) <= leadingCount:
		return false, nil
	case strings.Join(words[:leadingCount], " ") == leadingColumns:
		p.readHeader(words[leadingCount:])
		return true, nil
	case p.columns == nil:
		return false, nil
	case isAddress(words[0]) && isRights(words[1]):
		return true, p.readRow(l, words[:leadingCount], words[leadingCount:])
	}
	return words[len(words)-1] == "KB", nil // the totals
}

func (p *procpsParser) readHeader(names []string) {
	p.processes.endListing()
	p.columns = []string{}
	p.hasFlags = false
	for _, name := range names {
		if name == "VmFlags" {
			p.hasFlags = true
		} else if name != "Mapping" {
			p.columns = append(p.columns, name)
		}
	}
}

func (p *procpsParser) readRow(l line, leading, rest []string) error {
	if len(rest) < len(p.columns) {
		return fmt.Errorf("the row has %d columns fewer than its header; paste pmap's output without wrapping its lines",
			len(p.columns)-len(rest))
	}
	row := record{amounts: amounts{}, texts: map[string]string{}, first: l}
	for i, name := range p.columns {
		known, isKnown := knownFields[name]
		value := rest[i]
		if known.unit == inKibibytes {
			value += " kB"
		}
		number, err := readAmount(name, value, known.unit)
		if err != nil {
			return unreadableValue{name, rest[i]}
		}
		if isKnown {
			row.amounts[name] = number
		}
	}
	isFile := leading[4] != "0"
	flags, name := p.cutFlags(rest[len(p.columns):], isFile)
	if p.hasFlags {
		row.texts["VmFlags"] = flags
	}
	start, _ := strconv.ParseUint(leading[0], 16, 64)
	head, err := procfs.ParseMappingLine(fmt.Sprintf("%x-%x %s %s",
		start, start+row.amounts["Size"], strings.Join(leading[1:], " "), fullName(name)))
	if err != nil {
		return err
	}
	row.head = &head
	listed := p.processes.addMapping(&row, 0)
	if p.title != nil {
		listed.pid, _ = strconv.Atoi(p.title[1])
	}
	return nil
}

// cutFlags tells the flags from the name after them. Each flag has two letters, and so may the name of a file.
func (p *procpsParser) cutFlags(words []string, isFile bool) (flags, name string) {
	count := 0
	for p.hasFlags && count < len(words) && len(words[count]) == 2 && (!isFile || count < len(words)-1) {
		count++
	}
	return strings.Join(words[:count], " "), strings.Join(words[count:], " ")
}

// fullName undoes pmap's cutting of paths, for the names by which shared memory is known.
func fullName(name string) string {
	switch {
	case strings.HasPrefix(name, "SYSV"), strings.HasPrefix(name, "anon_hugepage "), strings.HasPrefix(name, "memfd:"):
		return "/" + name
	case name == "zero (deleted)":
		return "/dev/" + name
	}
	return name
}
