package doc

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/pagebench/pagebench/internal/text"
)

// ScreenLines is the length of a first screen. It leaves room on one of 30 lines for the command to name its two files.
const ScreenLines = 27

const (
	textWidth = 100
	columnGap = "  "
)

// WriteText writes the document for a terminal of 100 columns. It opens with the first section's
// content, so the title, if there is one, comes last.
func (d *Document) WriteText(w io.Writer) error {
	_, err := io.WriteString(w, strings.Join(d.textLines(), "\n")+"\n")
	return err
}

// Fits reports whether the text takes at most that many lines, none of them too wide.
// Only a command can be too wide, because a single word of it is never broken.
func (d *Document) Fits(most int) bool {
	lines := d.textLines()
	for _, line := range lines {
		if width(line) > textWidth {
			return false
		}
	}
	return len(lines) <= most
}

func (d *Document) textLines() []string {
	var lines []string
	for i, section := range d.Sections {
		var body []string
		for _, block := range section.Blocks {
			if part := textOf(block); len(part) > 0 {
				body = append(body, part...)
				body = append(body, "")
			}
		}
		if i > 0 && len(body) > 0 {
			heading := wrap(section.Heading, textWidth)
			lines = append(lines, heading...)
			lines = append(lines, strings.Repeat("-", width(heading[0])))
		}
		lines = append(lines, body...)
	}
	switch {
	case d.Title != "":
		return append(lines, wrap(d.Title+". "+d.Subtitle, textWidth)...)
	case len(lines) == 0:
		return nil
	}
	return lines[:len(lines)-1] // Without the blank line after the last block.
}

func textOf(block Block) []string {
	switch block := block.(type) {
	case Lead:
		return wrap(string(block), textWidth)
	case Paragraph:
		return wrap(string(block), textWidth)
	case List:
		var lines []string
		for _, item := range block {
			lines = append(lines, indent("- ", wrap(item.Text, textWidth-2))...)
			lines = append(lines, indent("    ", wrapCommand(item.Command, textWidth-4))...)
		}
		return lines
	case Notes:
		return block.text()
	case Table:
		return block.text()
	}
	return nil
}

func (n Notes) text() []string {
	labelWidth := 0
	for _, note := range n {
		widen(&labelWidth, note.Label+":"+columnGap)
	}
	var lines []string
	for _, note := range n {
		label := fmt.Sprintf("%-*s", labelWidth, note.Label+":")
		lines = append(lines, indent(label, wrap(note.Text, textWidth-labelWidth))...)
		lines = append(lines, indent("    ", wrapCommand(note.Command, textWidth-4))...)
	}
	return lines
}

func width(line string) int { return utf8.RuneCountInString(line) }

func widen(columns *int, toFit string) {
	if width(toFit) > *columns {
		*columns = width(toFit)
	}
}

func indent(first string, lines []string) []string {
	for i := range lines {
		lines[i] = first + lines[i]
		first = strings.Repeat(" ", len(first))
	}
	return lines
}

func wrap(prose string, limit int) []string {
	var words []string
	for _, word := range strings.Fields(text.Printable(prose)) {
		letters := []rune(word)
		for ; len(letters) > limit; letters = letters[limit:] {
			words = append(words, string(letters[:limit]))
		}
		words = append(words, string(letters))
	}
	if len(words) == 0 {
		return []string{""}
	}
	return text.Fill(words, limit)
}

// wrapCommand keeps the command fit to paste: it breaks only between the shell's words.
func wrapCommand(command string, limit int) []string {
	command = text.Printable(command)
	if command != "" && width(command) <= limit {
		return []string{command}
	}
	const (
		indentation  = "  "
		continuation = ` \`
	)
	lines := text.Fill(shellWords(command), limit-len(indentation)-len(continuation))
	for i := 1; i < len(lines); i++ {
		lines[i-1] += continuation
		lines[i] = indentation + lines[i]
	}
	return lines
}

// shellWord is a run of quoted strings, escaped characters and other characters than spaces.
// The first kind of string is what text.QuoteOnOneLine makes.
var shellWord = regexp.MustCompile(`("\$\(printf ('[^']*'|\\.)+\)"|'[^']*'|"(\\.|[^"\\])*"|\\.|[^ ])+`)

// shellWords cuts a command at the spaces that are neither quoted nor escaped.
func shellWords(command string) []string { return shellWord.FindAllString(command, -1) }

func (t Table) text() []string {
	rows := t.Rows
	if len(t.Columns) > 0 {
		rows = append([][]string{t.Columns}, rows...)
	}
	margin := ""
	for _, row := range rows {
		if len(row) == 1 {
			margin = "  "
		}
	}
	widths := columnWidths(rows, textWidth-len(margin))
	var lines []string
	if t.Caption != "" {
		lines = wrap(t.Caption, textWidth)
	}
	for _, row := range rows {
		if len(row) == 1 {
			lines = append(lines, wrap(row[0], textWidth)...)
		} else {
			lines = append(lines, indent(margin, rowText(row, widths))...)
		}
	}
	return lines
}

// columnWidths narrows the widest column until the table fits; its cells then wrap.
func columnWidths(rows [][]string, limit int) []int {
	var widths []int
	for _, row := range rows {
		for i := 0; i < len(row) && len(row) > 1; i++ {
			if i == len(widths) {
				widths = append(widths, 1)
			}
			widen(&widths[i], fmt.Sprintf("%.*s", limit, row[i]))
		}
	}
	total := len(columnGap) * (len(widths) - 1)
	for _, columnWidth := range widths {
		total += columnWidth
	}
	for ; total > limit; total-- {
		widest := 0
		for i := range widths {
			if widths[i] > widths[widest] {
				widest = i
			}
		}
		if widths[widest] == 1 {
			break
		}
		widths[widest]--
	}
	return widths
}

func rowText(row []string, widths []int) []string {
	var lines []string
	start := 0
	for i, cell := range row {
		for n, part := range wrap(cell, widths[i]) {
			if n == len(lines) {
				lines = append(lines, "")
			}
			if part != "" {
				lines[n] += strings.Repeat(" ", start-width(lines[n])) + part
			}
		}
		start += widths[i] + len(columnGap)
	}
	return lines
}
