package boot

import (
	"strings"

	"github.com/pagebench/pagebench/results"
)

// meaningfulLines leaves out blank lines and comments.
func meaningfulLines(content string) (lines []string) {
	for _, line := range strings.Split(content, "\n") {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' && line[0] != ';' {
			lines = append(lines, line)
		}
	}
	return lines
}

// SysctlSettings returns the settings of large pages in a file of sysctl.d.
func SysctlSettings(content string) (settings []results.Setting) {
	for _, line := range meaningfulLines(content) {
		name, value, isSetting := strings.Cut(line, "=")
		file := SysctlFile(strings.TrimPrefix(strings.TrimSpace(name), "-")) // That prefix only silences errors.
		if isSetting && isAboutLargePages(file) {
			settings = append(settings, results.Setting{File: file, Value: strings.TrimSpace(value)})
		}
	}
	return settings
}

// TmpfilesSettings returns the settings of large pages in a file of tmpfiles.d. A file's name may be a pattern.
func TmpfilesSettings(content string) (settings []results.Setting) {
	const (
		kind     = 0
		path     = 1
		argument = 6
	)
	for _, line := range meaningfulLines(content) {
		fields := strings.Fields(line)
		if len(fields) <= argument || fields[kind][0] != 'w' {
			continue
		}
		setting := results.Setting{File: strings.Trim(fields[path], `"'`), Value: strings.TrimSuffix(fields[argument], `\n`)}
		if isAboutLargePages(setting.File) {
			settings = append(settings, setting)
		}
	}
	return settings
}

// Script is a file of shell commands.
type Script struct{ File, Text string }
