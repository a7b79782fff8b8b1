// Package doc is a document that can be written as terminal text, Markdown or HTML.
// Every string in it is plain text: each format escapes it in its own way. Start at [Document].
// The text format also builds with gccgo, for inspect.
package doc

// Document is a title and its sections. The first section is the answer.
type Document struct {
	Title    string
	Subtitle string
	Sections []Section
}

// Section is a heading and what follows it.
type Section struct {
	Heading string
	Blocks  []Block
}

// Add appends a section, unless it has nothing to show.
func (d *Document) Add(heading string, blocks ...Block) {
	section := Section{Heading: heading}
	for _, block := range blocks {
		if block != nil && !block.empty() {
			section.Blocks = append(section.Blocks, block)
		}
	}
	if len(section.Blocks) > 0 {
		d.Sections = append(d.Sections, section)
	}
}

// Block is a Lead, Paragraph, List, Notes, Table or Figure.
type Block interface{ empty() bool }

// Lead is the sentence that a hurried reader takes away.
type Lead string

// Paragraph is running text.
type Paragraph string

// List is a list of items.
type List []Item

// Item is a statement, and perhaps a shell command that goes with it.
type Item struct{ Text, Command string }

// Items makes a list of statements.
func Items(texts ...string) List {
	list := make(List, len(texts))
	for i, text := range texts {
		list[i].Text = text
	}
	return list
}

// Notes is a list of short statements, each under a label.
type Notes []Note

// NonEmpty returns the notes that have a text.
func (n Notes) NonEmpty() (kept Notes) {
	for _, note := range n {
		if note.Text != "" {
			kept = append(kept, note)
		}
	}
	return kept
}

// Note is a labelled statement, and perhaps a shell command that goes with it.
type Note struct{ Label, Text, Command string }

// Table has a caption, column names and rows. A row of one cell heads the rows below it.
type Table struct {
	Caption string
	Columns []string
	Rows    [][]string

	tones map[place]Tone
}

// place is the position of a cell.
type place struct{ row, column int }

// Tone is how HTML tints a cell. The cell's words carry the meaning, and the tint only helps.
type Tone string

// The tones. Each is the name of a class in page.html.
const (
	Good Tone = "good"
	Bad  Tone = "bad"
	Open Tone = "open"
)

// Tint gives a tone to a cell of the row that was added last.
func (t *Table) Tint(column int, tone Tone) {
	if t.tones == nil {
		t.tones = map[place]Tone{}
	}
	t.tones[place{len(t.Rows) - 1, column}] = tone
}

// ToneAt returns the tone of a cell, which is empty for most.
func (t Table) ToneAt(row, column int) Tone { return t.tones[place{row, column}] }

// Figure is a picture with a sentence on how to read it. Only HTML shows it.
type Figure struct {
	Name    string // for a file of its own
	Title   string
	Reading string
	Drawing Drawing
}

// Drawing is a picture that can be rendered in each format.
type Drawing interface {
	Render(format PictureFormat) ([]byte, error)
}

// PictureFormat is a kind of picture file.
type PictureFormat string

// The picture formats.
const (
	SVG PictureFormat = "svg"
	PNG PictureFormat = "png"
	PDF PictureFormat = "pdf"
)

func (l Lead) empty() bool      { return l == "" }
func (p Paragraph) empty() bool { return p == "" }
func (l List) empty() bool      { return len(l) == 0 }
func (n Notes) empty() bool     { return len(n) == 0 }
func (t Table) empty() bool     { return len(t.Rows) == 0 }
func (f Figure) empty() bool    { return f.Drawing == nil }
