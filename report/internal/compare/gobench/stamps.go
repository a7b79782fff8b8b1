package gobench

import (
	"regexp"
	"strings"
)

var (
	// stamp is the time that a CI system puts before each line.
	stamp = regexp.MustCompile(`^(?:[^\t]*\t[^\t]*\t\x{FEFF}?)?` + // GitHub's job and step
		`\[?(?:\d{4}[-/]\d\d[-/]\d\d[T ]|[A-Z][a-z]{2} [ \d]\d )?` + // the date
		`\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?\]?` + // the time
		`(?: \d\d[OE])?(?:[ \t]+|$)`) // GitLab's stream
	fromGoTest = regexp.MustCompile(`^(?:goos: |pkg: |Benchmark\S+[ \t]+\d|FAIL\s|\{"(?:Time|Action)")`)
)

// withoutStamp takes a CI system's time off a line.
// A benchmark's own log has times too, so they count as stamps only once a line of `go test` itself has had one.
func (l *lines) withoutStamp(line string) string {
	if strings.HasPrefix(line, "Benchmark") || !strings.Contains(line, ":") {
		return line
	}
	rest := line[len(stamp.FindString(line)):]
	if rest != line && fromGoTest.MatchString(rest) {
		l.isStamped = true
	}
	if l.isStamped {
		return rest
	}
	return line
}
