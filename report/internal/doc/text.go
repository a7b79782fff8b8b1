package doc

import (
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	textWidth = 100
	columnGap = "  "
)

// WriteText writes the document for a terminal of 100 columns. It opens with the first section's
// content, so the title comes last.
func (d *Document) WriteText(w io.Writer) error {
	var lines []string
	for i, section := range d.Sections {
		var body []string
		for _, block := range section.Blocks {
			if part := textOf(block); len(part) > 0 {
				body = append(append(body, part...), "")
			}
		}
		if i > 0 && len(body) > 0 {
			heading := wrap(section.Heading, textWidth)
			lines = append(append(lines, heading...), strings.Repeat("-", width(heading[0])))
		}
		lines = append(lines, body...)
	}
	lines = append(lines, wrap(d.Title+". "+d.Subtitle, textWidth)...)
	_, err := io.WriteString(w, strings.Join(lines, "\n")+"\n")
	return err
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
	case Table:
		return block.text()
	}
	return nil
}

func width(text string) int { return utf8.RuneCountInString(text) }

func indent(first string, lines []string) []string {
	for i := range lines {
		lines[i] = first + lines[i]
		first = strings.Repeat(" ", len(first))
	}
	return lines
}

// fill packs words into lines. A word that is too long has a line to itself.
func fill(words []string, limit int) []string {
	var lines []string
	for _, word := range words {
		if last := len(lines) - 1; last >= 0 && width(lines[last])+1+width(word) <= limit {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

func wrap(text string, limit int) []string {
	var words []string
	for _, word := range strings.Fields(Printable(text)) {
		for piece := range slices.Chunk([]rune(word), limit) {
			words = append(words, string(piece))
		}
	}
	if len(words) == 0 {
		return []string{""}
	}
	return fill(words, limit)
}

// wrapCommand keeps the command fit to paste: it breaks only between words, and not among quotes.
func wrapCommand(command string, limit int) []string {
	if command = Printable(command); command != "" && (width(command) <= limit || strings.ContainsAny(command, `'"`)) {
		return []string{command}
	}
	lines := fill(strings.Fields(command), limit-4)
	for i := 1; i < len(lines); i++ {
		lines[i-1], lines[i] = lines[i-1]+` \`, "  "+lines[i]
	}
	return lines
}

func (t Table) text() []string {
	rows := t.Rows
	if len(t.Columns) > 0 {
		rows = append([][]string{t.Columns}, rows...)
	}
	margin := ""
	if slices.ContainsFunc(rows, func(row []string) bool { return len(row) == 1 }) {
		margin = "  "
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
			widths[i] = min(limit, max(widths[i], width(row[i])))
		}
	}
	total := len(columnGap) * (len(widths) - 1)
	for _, columnWidth := range widths {
		total += columnWidth
	}
	for ; total > limit && slices.Max(widths) > 1; total-- {
		widths[slices.Index(widths, slices.Max(widths))]--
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
