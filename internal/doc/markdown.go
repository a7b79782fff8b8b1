//go:build gc

package doc

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
)

// The characters that start markup anywhere, those that start it at the start of a line, and the
// shapes that a forge turns into a link or a mention.
var (
	markup      = regexp.MustCompile("[\\\\`*_\\[\\]<>|~&#$!]")
	lineStart   = regexp.MustCompile(`^(\s*)([-+=]|\d+[.)](\s|$))`)
	autoLinking = strings.NewReplacer("://", `\://`, "www.", `www\.`, "@", "@\u200b")
)

func escapeMarkdown(prose string) string {
	return autoLinking.Replace(markup.ReplaceAllString(strings.TrimSpace(text.Printable(prose)), `\$0`))
}

func escapeMarkdownLine(prose string) string {
	return lineStart.ReplaceAllStringFunc(escapeMarkdown(prose), func(start string) string {
		at := strings.IndexAny(start, "-+=.)")
		return start[:at] + `\` + start[at:]
	})
}

// WriteMarkdown writes the document as GitHub-flavoured Markdown.
func (d *Document) WriteMarkdown(w io.Writer) error {
	var out strings.Builder
	fmt.Fprintf(&out, "# %s\n\n", escapeMarkdown(d.Title))
	for i, section := range d.Sections {
		var body strings.Builder
		for _, block := range section.Blocks {
			writeMarkdownBlock(&body, block)
		}
		if i > 0 && body.Len() > 0 {
			fmt.Fprintf(&out, "## %s\n\n", escapeMarkdown(section.Heading))
		}
		out.WriteString(body.String())
	}
	_, err := io.WriteString(w, out.String()+escapeMarkdownLine(d.Subtitle)+"\n")
	return err
}

func writeMarkdownBlock(out *strings.Builder, block Block) {
	switch block := block.(type) {
	case Lead:
		fmt.Fprintf(out, "**%s**\n\n", escapeMarkdown(string(block)))
	case Paragraph:
		fmt.Fprintf(out, "%s\n\n", escapeMarkdownLine(string(block)))
	case List:
		for _, item := range block {
			fmt.Fprintf(out, "- %s\n", escapeMarkdownLine(item.Text))
			if item.Command != "" { // An indented block, which no content can close.
				fmt.Fprintf(out, "\n      %s\n\n", text.Printable(item.Command))
			}
		}
		out.WriteString("\n")
	case Notes:
		var list List
		for _, note := range block {
			list = append(list, Item{Text: note.Label + ": " + note.Text, Command: note.Command})
		}
		writeMarkdownBlock(out, list)
	case Table:
		block.writeMarkdown(out)
	}
}

func (t Table) writeMarkdown(out *strings.Builder) {
	if t.Caption != "" {
		fmt.Fprintf(out, "%s\n\n", escapeMarkdownLine(t.Caption))
	}
	columns := max(len(t.Columns), len(t.Rows[0]))
	writeRow := func(row []string) {
		cells := make([]string, columns)
		for i, cell := range row {
			cells[i] = escapeMarkdown(cell)
			if len(row) == 1 {
				cells[i] = "**" + cells[i] + "**"
			}
		}
		fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
	}
	writeRow(t.Columns)
	fmt.Fprintf(out, "|%s\n", strings.Repeat("---|", columns))
	for _, row := range t.Rows {
		writeRow(row)
	}
	out.WriteString("\n")
}
