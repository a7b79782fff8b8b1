package holders

import (
	"fmt"
	"path"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// mount is a hugetlbfs.
type mount struct {
	procfs.PoolMount
	// isListed means that all its files could be seen.
	isListed bool
	paths    []string
}

func (s *survey) readMounts(defaultPage results.Size) {
	for _, found := range s.fs.PoolMounts(defaultPage) {
		files, err := s.probe.Files(found.Point)
		m := &mount{PoolMount: found, isListed: err == nil && found.IsWhole}
		s.mounts = append(s.mounts, m)
		for _, file := range files {
			if !strings.HasPrefix(file.Object, m.Device+" ") {
				m.isListed = m.isListed && path.Dir(file.Path) != m.Point // Another mount hides this one.
				continue
			}
			m.paths = append(m.paths, file.Path)
			fresh := object{kind: results.FileHolder, name: file.Path, page: file.Page, device: m.Device}
			o, _ := s.object(objectKey{object: file.Object}, fresh)
			o.setFile(file)
			o.paths = append(o.paths, file.Path)
		}
	}
}

// hasUnusedFile reports whether a file may be an orphan.
func (s *survey) hasUnusedFile() bool {
	for _, o := range s.objects {
		if o.kind == results.FileHolder && len(o.users) == 0 && o.pages(fileLengths) > 0 {
			return true
		}
	}
	return false
}

// stemOf is a path without the number at its end. Programs such as DPDK keep a numbered file for each page.
func stemOf(file string) string { return strings.TrimRight(file, "0123456789") }

// plainStem has no character that find would take for a pattern.
var plainStem = regexp.MustCompile(`^[\w.+-]*$`)

// removal returns the command that removes exactly those files of one stem.
func (s *survey) removal(paths []string) string {
	const mostListed = 3
	stem := stemOf(paths[0])
	dir, name := path.Split(stem)
	if len(paths) > mostListed && plainStem.MatchString(name) && s.countMatches(stem) == len(paths) {
		folder := text.QuoteOnOneLine(path.Clean(dir))
		return fmt.Sprintf("sudo find %s -maxdepth 1 -type f -name '%s[0-9]*' -exec rm {} +", folder, name)
	}
	command := "sudo rm --"
	for _, file := range paths {
		command += " " + text.QuoteOnOneLine(file)
	}
	return command
}

// countMatches counts the files beside the stem whose names go on with a digit. It is -1 if the stem itself is a file.
func (s *survey) countMatches(stem string) (count int) {
	for _, m := range s.mounts {
		for _, file := range m.paths {
			rest := strings.TrimPrefix(file, stem)
			if rest == "" {
				return -1
			}
			if rest != file && '0' <= rest[0] && rest[0] <= '9' && !strings.Contains(rest, "/") {
				count++
			}
		}
	}
	return count
}
