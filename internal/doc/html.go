//go:build gc

package doc

import (
	"bytes"
	_ "embed" // for the page
	"html/template"
	"io"

	"github.com/pagebench/pagebench/internal/text"
)

//go:embed page.html
var page string

// WriteHTML writes one page that needs no other file, no network and no script.
func (d *Document) WriteHTML(w io.Writer) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"fields": fieldsOf,
		"plain":  text.Printable,
		"svg":    inlineSVG,
	}).Parse(page)
	if err != nil {
		return err
	}
	return layout.Execute(w, d)
}

// inlineSVG trusts the drawing's markup: its only outside text is labels, which gonum/plot escapes.
func inlineSVG(drawing Drawing) (template.HTML, error) {
	svg, err := drawing.Render(SVG)
	if err != nil {
		return "", err
	}
	return template.HTML(svg[bytes.Index(svg, []byte("<svg")):]), nil
}

// blockFields holds a block in the field for its type, because a template has no type switch.
type blockFields struct {
	Lead, Paragraph string
	List            List
	Notes           Notes
	Table           *Table
	Figure          *Figure
}

func fieldsOf(block Block) blockFields {
	var fields blockFields
	switch block := block.(type) {
	case Lead:
		fields.Lead = string(block)
	case Paragraph:
		fields.Paragraph = string(block)
	case List:
		fields.List = block
	case Notes:
		fields.Notes = block
	case Table:
		fields.Table = &block
	case Figure:
		fields.Figure = &block
	}
	return fields
}
