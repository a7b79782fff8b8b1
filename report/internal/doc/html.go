package doc

import (
	"bytes"
	_ "embed" // for the page
	"html/template"
	"io"
	"reflect"

	"github.com/pagebench/pagebench/results/text"
)

//go:embed page.html
var page string

// WriteHTML writes one page that needs no other file, no network and no script.
func (d *Document) WriteHTML(w io.Writer) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"kind":  func(block Block) string { return reflect.TypeOf(block).Name() },
		"plain": text.Printable,
		"prose": func(block Block) string { return text.Printable(reflect.ValueOf(block).String()) },
		"svg":   inlineSVG,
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
