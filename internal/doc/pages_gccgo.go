//go:build gccgo

package doc

import (
	"errors"
	"io"
)

var errOnlyText = errors.New("this build, made with gccgo, has only the formats text and json")

// WriteMarkdown fails.
func (*Document) WriteMarkdown(io.Writer) error { return errOnlyText }

// WriteHTML fails.
func (*Document) WriteHTML(io.Writer) error { return errOnlyText }
