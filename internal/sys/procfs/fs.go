// Package procfs reads Linux's /proc and /sys below any root, so that captured hosts test it.
// Start at [FS]; each file of the package reads one subject.
package procfs

import (
	"bufio"
	"os"
	"path/filepath"
	"sort"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// FS is the folder that holds proc and sys.
type FS string

// Live is the running system.
const Live FS = "/"

func (fs FS) path(name string) string { return filepath.Join(string(fs), name) }

// text returns a file's content. Kernels differ in which files they have, so a missing one is empty.
func (fs FS) text(name string) string {
	content, _ := os.ReadFile(fs.path(name))
	return strings.Trim(string(content), " \t\r\n\x00")
}

// firstLine is for a file that is costly to make whole.
func (fs FS) firstLine(name string) string {
	file, err := os.Open(fs.path(name))
	if err != nil {
		return ""
	}
	defer file.Close()
	line, _ := bufio.NewReader(file).ReadString('\n')
	return line
}

func (fs FS) exists(name string) bool {
	_, err := os.Stat(fs.path(name))
	return err == nil
}

// number returns the first word of a file as a count, or 0.
func (fs FS) number(name string) uint64 { return count(fs.text(name)) }

// numbered lists, in order, each N for which dir has an entry named prefix, N, suffix.
func (fs FS) numbered(dir, prefix, suffix string) []uint64 {
	entries, _ := os.ReadDir(fs.path(dir))
	var numbers []uint64
	for _, entry := range entries {
		digits := strings.TrimSuffix(strings.TrimPrefix(entry.Name(), prefix), suffix)
		if number, err := strconv.ParseUint(digits, 10, 32); err == nil && entry.Name() == prefix+digits+suffix {
			numbers = append(numbers, number)
		}
	}
	sort.Slice(numbers, func(i, j int) bool { return numbers[i] < numbers[j] })
	return numbers
}

// pageSizes lists the sizes for which dir has a hugepages-NkB folder.
func (fs FS) pageSizes(dir string) []results.Size {
	var sizes []results.Size
	for _, kibibytes := range fs.numbered(dir, "hugepages-", "kB") {
		if kibibytes > 0 {
			sizes = append(sizes, results.Size(kibibytes)*results.KiB)
		}
	}
	return sizes
}

// sizeFolder returns the name that sysfs gives to the folder of a page size.
func sizeFolder(size results.Size) string {
	return "hugepages-" + strconv.FormatUint(uint64(size/results.KiB), 10) + "kB"
}

func firstWord(text string) string {
	text = strings.TrimSpace(text)
	if end := strings.IndexAny(text, " \t\n"); end >= 0 {
		return text[:end]
	}
	return text
}

func count(text string) uint64 {
	number, _ := strconv.ParseUint(firstWord(text), 10, 64)
	return number
}

// table holds the "key: value" lines of a file. The first of two equal keys wins.
type table map[string]string

func parseTable(text, separator string) table {
	values := table{}
	for _, line := range strings.Split(text, "\n") {
		key, value, found := strings.Cut(line, separator)
		key = strings.TrimSpace(key)
		if _, repeated := values[key]; found && !repeated {
			values[key] = strings.TrimSpace(value)
		}
	}
	return values
}

func (fs FS) table(name string) table { return parseTable(fs.text(name), ":") }

// kibibytes reads a value such as "2048 kB".
func kibibytes(value string) results.Size { return results.Size(count(value)) * results.KiB }

// first returns the value of the first of the keys that has one.
func (t table) first(keys ...string) string {
	for _, key := range keys {
		if t[key] != "" {
			return t[key]
		}
	}
	return ""
}
