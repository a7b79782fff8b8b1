package doc

import (
	"encoding/json"
	"fmt"
	"io"
)

// Format is a way to write a result.
type Format string

// The formats that a command treats in a way of its own.
const (
	Summary Format = "summary" // text on one screen
	Text    Format = "text"
	HTML    Format = "html"
	JSON    Format = "json"
	JUnit   Format = "junit"
	// These two export a run's samples without analysing them.
	CSV       Format = "csv"
	Benchmark Format = "benchfmt"
)

// formats lists every one that --format takes. Those with a writer lay out a document, so every such command has them.
var formats = []struct {
	name   Format
	ending string // of a file's name
	write  func(*Document, io.Writer) error
}{
	{Text, "", (*Document).WriteText},
	{"markdown", ".md", (*Document).WriteMarkdown},
	{HTML, ".html", (*Document).WriteHTML},
	{JSON, ".json", nil},
	{JUnit, ".xml", nil},
	{CSV, ".csv", nil},
	{Benchmark, "", nil},
}

// Layouts lists the formats in which any document can be written, text first.
func Layouts() (names []Format) {
	for _, format := range formats {
		if format.write != nil {
			names = append(names, format.name)
		}
	}
	return names
}

// FormatOfEnding returns the format that an ending such as ".md" stands for, or is empty.
func FormatOfEnding(ending string) Format {
	for _, format := range formats {
		if ending != "" && format.ending == ending {
			return format.name
		}
	}
	return ""
}

// Write lays the document out. A summary is text, of a document that was made short.
func (d *Document) Write(w io.Writer, name Format) error {
	if name == Summary {
		name = Text
	}
	for _, format := range formats {
		if format.name == name && format.write != nil {
			return format.write(d, w)
		}
	}
	return fmt.Errorf("%q is not a format of this report", name)
}

// NewJSONEncoder writes JSON as every command does.
func NewJSONEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder
}
