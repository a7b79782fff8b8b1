package paste

import (
	"path"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// source is the command or the file that the following lines belong to.
type source struct {
	files []string // as they were named, in order
	// isCut means that the command leaves out whole stretches of a file, as head does.
	isCut bool
	// isQuery means that sysctl was asked for values. Otherwise a line such as "vm.nr_hugepages = 8" is a request.
	isQuery bool
	isLoad  bool            // sysctl applied its files
	write   results.Setting // what the command wrote to a file of the kernel, if anything
	// undoWrite is for a write that turns out to have failed.
	undoWrite func()
	prefix    string // the file that grep names before each line

	// These count what has been read of the output.
	records, values int
}

// fileKind is the name of a file of /proc that has lines such as "Rss: 4 kB".
type fileKind string

const (
	unknownFile fileKind = ""
	smapsFile   fileKind = "smaps"
	rollupFile  fileKind = "smaps_rollup"
	statusFile  fileKind = "status"
	meminfoFile fileKind = "meminfo"
)

// kindOf also knows a copy such as meminfo.txt.
func kindOf(file string) fileKind {
	switch kind := fileKind(strings.TrimSuffix(path.Base(file), ".txt")); kind {
	case smapsFile, rollupFile, statusFile, meminfoFile:
		return kind
	}
	return unknownFile
}

// kind returns the kind of all its files, if they are of one kind.
func (s *source) kind() fileKind {
	kind := unknownFile
	for _, file := range s.files {
		if kind != unknownFile && kindOf(file) != kind {
			return unknownFile
		}
		kind = kindOf(file)
	}
	return kind
}

// pid returns the process that all its files belong to, or 0.
func (s *source) pid() int {
	found := 0
	for _, file := range s.files {
		if kindOf(file) == meminfoFile || kindOf(file) == unknownFile {
			continue
		}
		pid, err := strconv.ParseUint(path.Base(path.Dir(file)), 10, 31)
		if err != nil || found != 0 && int(pid) != found || !strings.Contains(file, "proc/") {
			return 0
		}
		found = int(pid)
	}
	return found
}

// hasPattern reports whether the lines may come from any number of files.
func (s *source) hasPattern() bool { return strings.ContainsAny(strings.Join(s.files, ""), "*?[") }

// nextValueFile returns the file that the next line is the whole content of, as after "cat enabled defrag". It may be "".
func (s *source) nextValueFile() string {
	var single []string
	for _, file := range s.files {
		if kindOf(file) == unknownFile {
			single = append(single, file)
		}
	}
	s.values++
	if s.values > len(single) || s.hasPattern() {
		return ""
	}
	return single[s.values-1]
}

// forFile returns the source of the lines before which grep names that file.
func (s *source) forFile(file string) *source {
	return &source{files: []string{file}, prefix: file, isCut: s.isCut}
}

// isKnownFile reports whether a word names a file that some parser reads.
func isKnownFile(word string) bool {
	isKernels := strings.HasPrefix(word, "/proc/") || strings.HasPrefix(word, "/sys/")
	return isKernels || kindOf(word) != unknownFile || settingFile(word) != ""
}

func sourceOfName(name string) *source {
	name = strings.TrimSuffix(name, ".txt")
	if !isKnownFile(name) {
		return new(source)
	}
	return &source{files: []string{name}}
}

var (
	// prompt is that of a shell, such as "$ ", "[root@db1 ~]# " or "db1:~ # ". A lone "#" has gone with the decoration.
	prompt = text.Pattern(`^(?:[$%❯] |(?:\(\S+\) )?(?:\[[^\]]+\]|[\w.@:~/-]+(?: \S+)?) ?[$#%>] )`)
	// tool starts a command that has no prompt before it.
	tool = text.Pattern(`^(?:(?:sudo|pfexec) +)?` +
		`(?:e?grep|head|tail|less|more|awk|sed|echo|` + toolPattern() + `)(?: |$)`)
	// heading is a file's name on a line of its own, as head and people write it.
	heading = text.Pattern(`^(?:==> )?(\S+?)(?::| <==)?$`)

	cutting      = text.Pattern(`\b(?:head|tail|sed|awk)\b| -\w*[ABCm] ?\d| -\d| --(?:after-|before-)?context`)
	echoWrite    = text.Pattern(`echo +["']?([\w+]+)["']? *(?:>|\| *(?:sudo +)?tee) *([^\s"';]+)`)
	sysctlWrite  = text.Pattern(`sysctl +(?:-\w+ +)*["']?([\w./]+) *= *(\d+)`)
	refusal      = text.Pattern(`(?i)permission denied|not permitted|read-only file system`)
	sysctlLoad   = text.Pattern(` (?:-p|--system|--load)`)
	alternatives = text.Pattern(`^(.*)\{([^{}]*,[^{}]*)\}(.*)$`)
)

// sourceOfLine returns nil unless the line is a command, or the name of a file.
func sourceOfLine(text string) *source {
	if name := heading().FindStringSubmatch(text); name != nil && isKnownFile(name[1]) {
		return &source{files: []string{name[1]}}
	}
	before := prompt().FindString(text)
	command := text[len(before):]
	if before == "" && !tool().MatchString(command) {
		return nil
	}
	found := &source{files: filesIn(command), isCut: cutting().MatchString(command)}
	if write := echoWrite().FindStringSubmatch(command); write != nil {
		found.write = results.Setting{File: write[2], Value: write[1]}
	}
	if write := sysctlWrite().FindStringSubmatch(command); write != nil {
		found.write = results.Setting{File: boot.SysctlFile(write[1]), Value: write[2]}
	}
	isSysctl := strings.Contains(" "+command, " sysctl ")
	found.isLoad = isSysctl && sysctlLoad().MatchString(command)
	found.isQuery = isSysctl && found.write.File == "" && !found.isLoad
	return found
}

func filesIn(command string) (files []string) {
	isSeparator := func(char rune) bool { return strings.ContainsRune(" \"';|<>", char) }
	for _, word := range strings.FieldsFunc(command, isSeparator) {
		for _, name := range expandBraces(word) {
			if isKnownFile(name) {
				files = append(files, name)
			}
		}
	}
	return files
}

// expandBraces turns "a/{b,c}" into "a/b" and "a/c", as a shell does.
func expandBraces(word string) (words []string) {
	parts := alternatives().FindStringSubmatch(word)
	if parts == nil {
		return []string{word}
	}
	for middle := range strings.SplitSeq(parts[2], ",") {
		words = append(words, parts[1]+middle+parts[3])
	}
	return words
}
