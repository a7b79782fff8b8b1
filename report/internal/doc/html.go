package doc

import (
	"bytes"
	_ "embed" // for the page
	"html/template"
	"io"
	"reflect"
	"strings"
)

//go:embed page.html
var page string

// WriteHTML writes one page that needs no other file, no network and no script.
func (d *Document) WriteHTML(w io.Writer) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"kind":    func(block Block) string { return reflect.TypeOf(block).Name() },
		"plain":   Printable,
		"prose":   func(block Block) string { return Printable(reflect.ValueOf(block).String()) },
		"svg":     inlineSVG,
		"verdict": verdictClass,
	}).Parse(page)
	if err != nil {
		return err
	}
	return layout.Execute(w, d)
}

// inlineSVG trusts the drawing's markup: its only outside text is labels, which gonum/plot escapes.
func inlineSVG(drawing Drawing) (template.HTML, error) {
	svg, err := drawing.Render("svg")
	if err != nil {
		return "", err
	}
	return template.HTML(svg[bytes.Index(svg, []byte("<svg")):]), nil
}

// verdictClass tints a cell that ends in a verdict. The word carries the meaning; the tint only helps.
func verdictClass(cell string) string {
	switch cell[strings.LastIndexByte(cell, ' ')+1:] {
	case "faster":
		return "good"
	case "slower", "lost":
		return "bad"
	case "inconclusive":
		return "open"
	}
	return ""
}
