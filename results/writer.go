package results

import (
	"encoding/json"
	"io"
)

// Writer appends to a run file. It buffers nothing: each line is one call of Write.
type Writer struct {
	encoder *json.Encoder
}

// NewWriter starts a run file with the header, whose Format and Version it fills in.
func NewWriter(w io.Writer, header Header) (*Writer, error) {
	header.Format = formatName
	header.Version = Version
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(header); err != nil {
		return nil, err
	}
	return &Writer{encoder}, nil
}

// Append writes one trial.
func (w *Writer) Append(trial Trial) error { return w.encoder.Encode(record{Trial: &trial}) }

// End writes the last line. It does not close the underlying writer.
func (w *Writer) End(end End) error { return w.encoder.Encode(record{End: &end}) }
