package paste

import (
	"errors"
	"fmt"
	"path"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// solarisListing is one process in the output of pmap -xs on illumos or Solaris.
type solarisListing struct {
	results.Process
	smallestPage, smallestLargePage results.Size
	// untranslated is resident, but this process has not touched it, so its page size is not shown.
	untranslated results.Size
	// total is the resident memory in pmap's own last row, if that is there.
	total *results.Size
}

// solarisParser reads the rows "Address Kbytes RSS Anon Locked Pgsz Mode Mapped File". It needs no header, since
// people often paste a grep of them.
type solarisParser struct {
	*found
	open *solarisListing
	// title is the process that the next rows belong to.
	title results.Process
}

var (
	solarisRow = text.Pattern(`^([0-9A-F]{8,16}) +(\d{1,13}) +(\d{1,13}|-) +(\d{1,13}|-) +(\d{1,13}|-) +` +
		`(\d{1,4}[KMG]|-) +([r-][w-][x-][a-zA-Z*-]{1,4})(?: +(?:\d{1,4}|-))?(?: +(.*))?$`)
	solarisHeader = text.Pattern(`^Address +(?:Kbytes|Bytes) `)
	solarisTotal  = text.Pattern(`^total Kb +\d+ +(\d{1,13}|-)`)
	segmentName   = text.Pattern(`^\[ *(?:(d?ism|osm) )?shmid=(\w+)`)
)

// largestBasePage is that of SPARC. x86-64 has 4K.
const largestBasePage = 8 * results.KiB

func (p *solarisParser) end() error {
	*p = solarisParser{found: p.found}
	return nil
}

func (p *solarisParser) read(l line) (bool, error) {
	if title := pmapTitle().FindStringSubmatch(l.text); title != nil {
		p.open = nil
		p.title = results.Process{Name: path.Base(title[2])}
		p.title.PID, _ = strconv.Atoi(title[1])
		return true, nil
	}
	if solarisHeader().MatchString(l.text) {
		showsAll := strings.Contains(l.text, " RSS ") && strings.Contains(l.text, " Pgsz ")
		p.host.sawBlindPmap = p.host.sawBlindPmap || !showsAll
		return showsAll, nil
	}
	if total := solarisTotal().FindStringSubmatch(l.text); total != nil && p.open != nil {
		resident := kibibytesOrNone(total[1])
		p.open.total = &resident
		p.open = nil
		return true, nil
	}
	row := solarisRow().FindStringSubmatch(l.text)
	if row == nil {
		return false, nil
	}
	return true, p.addRow(row[1:])
}

// kibibytesOrNone reads a column, in which "-" is zero.
func kibibytesOrNone(column string) results.Size {
	count, _ := strconv.ParseUint(column, 10, 64)
	return results.Size(count) * results.KiB
}

var errOverfull = errors.New("the row has more resident or locked memory than fits in it; paste it unchanged")

func (p *solarisParser) addRow(columns []string) error {
	start, _ := strconv.ParseUint(columns[0], 16, 64)
	page, _ := results.ParseSize(columns[5])
	mode := columns[6]
	row := results.Mapping{
		Extent:        results.Extent{Start: start, Bytes: kibibytesOrNone(columns[1])},
		ResidentBytes: kibibytesOrNone(columns[2]),
		LockedBytes:   kibibytesOrNone(columns[4]),
		Writable:      mode[1] == 'w',
		Executable:    mode[2] == 'x',
		Shared:        mode[3] == 's',
		Unreserved:    strings.Contains(mode, "R"),

		ProportionalBytes: kibibytesOrNone(columns[3]),
	}
	if row.ResidentBytes > row.Bytes || row.LockedBytes > row.Bytes || row.ProportionalBytes > row.Bytes {
		return errOverfull
	}
	nameSolarisMapping(&row, strings.Join(strings.Fields(columns[7]), " "))
	if p.open == nil || start < p.open.end() {
		p.open = &solarisListing{Process: p.title}
		p.title = results.Process{}
		p.processes.solaris = append(p.processes.solaris, p.open)
	}
	p.open.add(row, page)
	return nil
}

func nameSolarisMapping(row *results.Mapping, name string) {
	segment := segmentName().FindStringSubmatch(name)
	row.Name = name
	row.Object = name
	switch {
	case segment != nil:
		row.Kind = results.SystemVMapping
		row.Segment = true
		row.Name = strings.TrimSpace(strings.ToUpper(segment[1]) + " shmid " + segment[2])
		if segment[2] == "null" { // Every removed segment has that id.
			row.Object = fmt.Sprintf("shared at %#x", row.Start)
		}
	case name == "[ heap ]":
		row.Kind = results.HeapMapping
	case name == "[ stack ]":
		row.Kind = results.StackMapping
	case strings.HasPrefix(name, "[ stack tid=") || strings.HasPrefix(name, "[ altstack"):
		row.Kind = results.ThreadStackMapping
	case (name == "" || name[0] == '[') && row.Shared:
		row.Kind = results.SharedMapping
		row.Object = fmt.Sprintf("shared at %#x", row.Start)
	case name == "" || name[0] == '[':
		row.Kind = results.AnonymousMapping
	case row.Executable && !row.Writable:
		row.Kind = results.TextMapping
	default:
		row.Kind = results.FileMapping
	}
	if row.Kind == results.TextMapping || row.Kind == results.FileMapping {
		row.Offset = results.Size(row.Start) // pmap shows no offset, and two parts of a file must not count as one.
	}
}

func (l *solarisListing) end() uint64 {
	last := l.Mappings[len(l.Mappings)-1]
	return last.Start + uint64(last.Bytes)
}

// add joins the rows into which pmap cuts a mapping wherever its page size changes.
func (l *solarisListing) add(row results.Mapping, page results.Size) {
	if len(l.Mappings) == 0 || !continues(l.Mappings[len(l.Mappings)-1], row) {
		first := row
		first.Bytes = 0
		first.ResidentBytes = 0
		first.LockedBytes = 0
		first.ProportionalBytes = 0
		l.Mappings = append(l.Mappings, first)
	}
	mapping := &l.Mappings[len(l.Mappings)-1]
	mapping.Bytes += row.Bytes
	mapping.ResidentBytes += row.ResidentBytes
	mapping.LockedBytes += row.LockedBytes
	mapping.ProportionalBytes += row.ProportionalBytes
	mapping.IsLocked = mapping.LockedBytes == mapping.Bytes
	switch {
	case page == 0:
		l.untranslated += row.ResidentBytes
	case page <= largestBasePage:
		l.smallestPage = page
	case row.ResidentBytes > 0:
		vm.AddLarge(mapping, results.Plain.Pages(page), row.ResidentBytes)
		if l.smallestLargePage == 0 || page < l.smallestLargePage {
			l.smallestLargePage = page
		}
	}
}

func continues(earlier, row results.Mapping) bool {
	isAlike := earlier.Name == row.Name && earlier.Writable == row.Writable && earlier.Executable == row.Executable &&
		earlier.Shared == row.Shared
	return isAlike && earlier.Start+uint64(earlier.Bytes) == row.Start
}

// isWhole goes by pmap's own total.
func (l *solarisListing) isWhole() bool {
	var resident results.Size
	for _, mapping := range l.Mappings {
		resident += mapping.ResidentBytes
	}
	return l.total != nil && resident >= *l.total
}

// solarisHost is what the rows show of the host's page sizes. Those that they do not show are taken to be x86-64's.
func solarisHost(listings []*solarisListing) results.Host {
	base := 4 * results.KiB
	large := 2 * results.MiB
	for _, l := range listings {
		if l.smallestPage == largestBasePage {
			base = largestBasePage
			large = 4 * results.MiB
		}
	}
	for _, l := range listings {
		if l.smallestLargePage > 0 && l.smallestLargePage < large {
			large = l.smallestLargePage
		}
	}
	return results.Host{OS: "solaris", BasePageBytes: base, PageSizes: []results.PageSize{{Bytes: base}, {Bytes: large}}}
}
