package paste

import (
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// settingParser reads the files that hold one value each, the lines of sysctl, and the kernel's command line.
type settingParser struct{ *found }

var (
	thpFile = text.Pattern(`^(?:.*transparent_hugepage/|\./)?` +
		`((?:hugepages-\d{1,9}kB/)?(?:shmem_)?enabled|defrag|hpage_pmd_size|(?:khugepaged/)?max_ptes_none)$`)
	// choices is a list of words of which the one in force has brackets, such as "always [madvise] never".
	choices    = text.Pattern(`(?:^|[ :])((?:\[?(?:` + modeWords + `)\]?(?: |$)){2,})`)
	namedValue = text.Pattern(`^(\S+?)(?:: ?| = ?| )(\d{1,13})(?: .*)?$`)
	bareValue  = text.Pattern(`^(\d{1,13})(?: +[^\d ].*)?$`)
)

const (
	modeWords  = `always|madvise|never|inherit|within_size|advise|deny|force|defer|defer\+madvise`
	pmdSizeKey = thp.Prefix + "hpage_pmd_size"
)

// settingFile returns the full name of a file that this parser reads, or "". People often name it from its own folder.
func settingFile(name string) string {
	if pool, count, isCount := hugetlb.CountIn(name); isCount && pool.Page > 0 {
		return pool.Dir() + count
	}
	if _, isPool := hugetlb.SetBy(name); isPool {
		return hugetlb.DefaultFile
	}
	found := thpFile().FindStringSubmatch(name)
	switch {
	case found == nil:
		return ""
	case strings.HasSuffix(name, "max_ptes_none"):
		return thp.SettingsDir + thp.MaxPtesNoneKey
	}
	return thp.Dir + found[1]
}

func (p *settingParser) end() error { return nil }

func (p *settingParser) read(l line) (bool, error) {
	text := strings.Join(strings.Fields(l.text), " ")
	if place := choices().FindStringSubmatchIndex(text); place != nil && strings.Count(text[place[2]:place[3]], "[") == 1 {
		return p.readChoice(l, text[:place[2]], text[place[2]:place[3]]), nil
	}
	if found := bareValue().FindStringSubmatch(text); found != nil {
		return p.readNumber(settingFile(l.source.nextValueFile()), found[1], l), nil
	}
	if found := namedValue().FindStringSubmatch(text); found != nil && p.readNumber(settingFile(found[1]), found[2], l) {
		return true, nil
	}
	if sourceOfLine(text) != nil {
		return false, nil
	}
	return p.readSysctl(l, text) || p.readCommandLine(l, text), nil
}

// readChoice finds the file from the words before the list, or else from the command above it, or else from the list.
func (p *settingParser) readChoice(l line, before, list string) bool {
	file := ""
	for word := range strings.FieldsSeq(before) {
		if named := settingFile(strings.Trim(word, ":,()")); named != "" {
			file = named
		}
	}
	if file == "" {
		file = settingFile(l.source.nextValueFile())
	}
	key := strings.TrimPrefix(file, thp.SettingsDir)
	hasInherit := strings.Contains(list, "inherit")
	switch {
	case hasInherit != strings.Contains(key, "/hugepages-"):
		return false // Only a size's own switch can inherit, and its list does not say which size.
	case hasInherit:
	case strings.Contains(list, "defer"):
		key = thp.DefragKey
	case strings.Contains(list, "within_size"):
		key = thp.Shared.TopKey()
	case key != thp.DefragKey && key != thp.Private.TopKey():
		// Before Linux 4.6, enabled and defrag have the same list.
		p.host.unnamedModes = append(p.host.unnamedModes, unnamedMode{thp.Chosen(list), l.place})
		return true
	}
	p.setTHP(key, thp.Chosen(list))
	return true
}

func (f *found) setTHP(key, value string) {
	if earlier := f.host.settings[key]; earlier != "" && earlier != value {
		f.limit("The text has more than one value of " + thp.ShortName(key) + ". The last one is shown.")
	}
	f.host.settings[key] = value
}

func (p *settingParser) readNumber(file, digits string, l line) bool {
	number, _ := strconv.ParseUint(digits, 10, 64)
	key := strings.TrimPrefix(file, thp.SettingsDir)
	pool, count, isCount := hugetlb.CountIn(file)
	switch {
	case key == thp.MaxPtesNoneKey:
		p.setTHP(key, digits)
	case key == pmdSizeKey:
		p.host.thpBytes = results.Size(number)
	case !isCount:
		return false
	case l.source.write.File != "": // tee only repeats what it was given.
	default:
		p.setCounts(pool, amounts{meminfoKeys[count]: number}, l.position)
	}
	return true
}

// meminfoKeys has the line of meminfo that shows the same as a pool's file.
var meminfoKeys = map[string]string{
	"nr_hugepages": totalKey, "free_hugepages": freeKey, "resv_hugepages": reservedKey, "surplus_hugepages": surplusKey,
}

// readSysctl reads a line such as "vm.nr_hugepages = 8". sysctl prints that whether or not it got so many.
func (p *settingParser) readSysctl(l line, text string) bool {
	settings := boot.SysctlSettings(text)
	if len(settings) == 0 || strings.Contains(settings[0].File, " ") {
		return false
	}
	pool, isPool := hugetlb.SetBy(settings[0].File)
	count, err := readAmount("", settings[0].Value, plainNumber)
	switch {
	case !isPool || err != nil:
		return false
	case l.source.isQuery:
		p.setCounts(pool, amounts{totalKey: count}, l.position)
	case l.source.write.File == "":
		p.host.noteWrite(settings[0], positionOfRequest(l))
	}
	return true
}

// positionOfRequest takes a line of a configuration file to be older than any reading, wherever it stands.
func positionOfRequest(l line) int {
	if l.source.isLoad {
		return l.position
	}
	return 0
}

func (p *settingParser) readCommandLine(l line, text string) bool {
	isCommandLine := strings.Contains(text, "root=") || strings.Contains(text, "BOOT_IMAGE=")
	for _, file := range l.source.files {
		isCommandLine = isCommandLine || file == "/proc/cmdline" && strings.Contains(text, "=")
	}
	if isCommandLine {
		p.host.bootParameters = boot.Parameters(text)
	}
	return isCommandLine
}
