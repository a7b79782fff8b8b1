package gobench

import (
	"regexp"
	"strconv"
	"strings"
)

// `go test` prints a benchmark's name before it runs it, and the figures afterwards. Whatever the benchmark logs
// therefore stands between the two. This file puts them together again, and counts the results that it cannot.

var (
	// paddedName is a name as `go test` pads it. A sentence that starts with a benchmark's name has only one space.
	paddedName = regexp.MustCompile(`^(Benchmark\S*)(?: *\t|  )`)
	// testLog is a line of b.Log, which may well quote a result.
	testLog = regexp.MustCompile(`^\s+\S+\.go:\d+: `)
	// timeFigures are the count and the time. They may follow a log's text that lacks its line end.
	timeFigures = regexp.MustCompile(`\d+[ \t]+[\d.e+]+ ns/op.*$`)
)

// areFigures reports whether the text is a count of iterations, and then values with their units.
func areFigures(text string) bool {
	count := 0
	for field := range strings.FieldsSeq(text) {
		var err error
		if count == 0 {
			_, err = strconv.Atoi(field)
		} else if count%2 == 1 {
			_, err = strconv.ParseFloat(field, 64)
		}
		if err != nil {
			return false
		}
		count++
	}
	return count >= 3 && count%2 == 1
}

// wholeResult returns the result that ends on this line, with its name. It is empty if none does.
func (l *lines) wholeResult(line string) string {
	trimmed := strings.TrimSpace(line)
	nameEnd := strings.IndexAny(trimmed, " \t")
	if strings.HasPrefix(trimmed, "Benchmark") && nameEnd > 0 && areFigures(trimmed[nameEnd:]) {
		l.giveUpWaiting()
		return trimmed
	}
	rest := line
	if match := paddedName.FindStringSubmatch(line); match != nil {
		l.giveUpWaiting()
		l.waiting = match[1]
		l.waitingLine = l.written + 1
		rest = line[len(match[0]):]
	}
	if figures := figuresIn(rest); figures != "" && l.waiting != "" {
		result := l.waiting + " " + figures
		l.waiting = ""
		return result
	}
	if strings.Contains(rest, " ns/op") && !testLog.MatchString(rest) {
		l.waiting = ""
		l.noteUnread(l.written + 1)
	}
	return ""
}

// figuresIn returns the figures at the end of a line, unless they are those of a benchmark that the line names.
func figuresIn(line string) string {
	if areFigures(line) && strings.Contains(line, "/") { // Without a unit such as B/op, it is a log's "3 4 workers".
		return line
	}
	if !strings.Contains(line, " ns/op") || strings.Contains(line, "Benchmark") {
		return ""
	}
	if figures := timeFigures.FindString(line); areFigures(figures) {
		return figures
	}
	return ""
}

// giveUpWaiting is for a name whose figures can no longer come.
func (l *lines) giveUpWaiting() {
	if l.waiting != "" {
		l.noteUnread(l.waitingLine)
	}
	l.waiting = ""
}

func (l *lines) noteUnread(line int) {
	l.file.Unread++
	l.file.warn(l.name + ":" + strconv.Itoa(line) + ": this result could not be read, and is left out. " +
		"Send the benchmark's own output elsewhere, and put nothing but a time before a line.")
}
