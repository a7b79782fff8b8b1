// Package gobench reads and writes the Go benchmark format.
// Start at [File] for reading, and at [Write].
package gobench

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/perf/benchfmt"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

const maxFileBytes = 256 * results.MiB

// Key names a benchmark's figure.
type Key struct{ Package, Name, Unit string }

// Series is the lines of one key.
type Series struct {
	Key
	Values       []float64
	HigherBetter bool
	Exact        bool // the file says that one sample is enough
}

// File is what benchmark files hold.
type File struct {
	Series   []*Series
	Failed   map[string]bool // by name, without the count of processors
	Config   map[string]string
	Warnings []string

	byKey map[Key]*Series
}

var failure = regexp.MustCompile(`--- FAIL: Benchmark(\S+)`)

// Read adds a file's results, and reports whether it had any.
func (f *File) Read(r io.Reader, name string) (found bool, err error) {
	text, err := wholeLines(r)
	if err != nil {
		return false, fmt.Errorf("%s: %w", name, err)
	}
	if f.byKey == nil {
		f.byKey = map[Key]*Series{}
		f.Failed = map[string]bool{}
		f.Config = map[string]string{}
	}
	for _, match := range failure.FindAllSubmatch(text, -1) {
		f.Failed[WithoutProcessors(string(match[1]))] = true
		found = true
	}
	lastLine := bytes.Count(text, []byte("\n")) + 1 // Only a line that was cut off can have this number.
	reader := benchfmt.NewReader(bytes.NewReader(text), name)
	for reader.Scan() {
		switch record := reader.Result().(type) {
		case *benchfmt.Result:
			found = true
			f.add(record)
		case *benchfmt.SyntaxError:
			if record.Line != lastLine {
				f.warn(record.Error() + "; that line is left out")
			}
		}
	}
	for _, series := range f.Series {
		better := reader.Units().GetBetter(series.Unit)
		isRate := strings.HasSuffix(series.Unit, "/s") || strings.HasSuffix(series.Unit, "/sec")
		series.HigherBetter = series.HigherBetter || better > 0 || better == 0 && isRate
		assumption := reader.Units().Get(series.Unit, "assume")
		series.Exact = series.Exact || assumption != nil && assumption.Value == "exact"
	}
	return found, reader.Err()
}

func wholeLines(r io.Reader) ([]byte, error) {
	plain, err := results.PlainText(r)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(plain, int64(maxFileBytes)+1))
	if results.Size(len(text)) > maxFileBytes {
		return nil, fmt.Errorf("a benchmark file may have at most %s", maxFileBytes.Rounded())
	}
	if err == io.ErrUnexpectedEOF { //nolint:errorlint // A gzip stream that is cut off gives just this.
		err = nil
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	return indented.ReplaceAll(text, []byte("$1")), err
}

// indented matches a result that an editor or a log has moved in from the margin.
var indented = regexp.MustCompile(`(?m)^[ \t]+(Benchmark\S+[ \t]+\d+[ \t])`)

func (f *File) warn(text string) {
	const mostWarnings = 10
	if len(f.Warnings) < mostWarnings {
		f.Warnings = append(f.Warnings, text)
	}
}

func (f *File) add(result *benchfmt.Result) {
	for _, config := range result.Config {
		value := strings.TrimSpace(string(config.Value))
		earlier, seen := f.Config[config.Key]
		if config.Key == "pkg" || !config.File || earlier == value {
			continue
		}
		if seen {
			f.warn(fmt.Sprintf("%s is both %q and %q on one side; the lines are taken together", config.Key, earlier, value))
		}
		f.Config[config.Key] = value
	}
	for _, value := range result.Values {
		key := Key{strings.TrimSpace(result.GetConfig("pkg")), result.Name.String(), cmp.Or(value.OrigUnit, value.Unit)}
		number := value.Value
		if value.OrigUnit != "" {
			number = value.OrigValue
		}
		if math.IsNaN(number) || math.Abs(number) > 1e100 || number != 0 && math.Abs(number) < 1e-100 {
			file, line := result.Pos()
			f.warn(fmt.Sprintf("%s:%d: %g is no measurement; it is left out", file, line, number))
			continue
		}
		if f.byKey[key] == nil {
			f.byKey[key] = &Series{Key: key}
			f.Series = append(f.Series, f.byKey[key])
		}
		f.byKey[key].Values = append(f.byKey[key].Values, number)
	}
}

// Find returns the series of a key, or nil.
func (f *File) Find(key Key) *Series { return f.byKey[key] }

var processors = regexp.MustCompile(`-\d+$`)

// WithoutProcessors drops the "-8" that ends a benchmark's name.
func WithoutProcessors(name string) string { return processors.ReplaceAllString(name, "") }

// word makes text fit for a name or a unit, which end at a space.
func word(name string) string {
	return strings.Map(func(char rune) rune {
		if unicode.IsSpace(char) {
			return '_'
		}
		return char
	}, text.Printable(name))
}

// Write exports a line for each sample of a time that counts and can be judged.
func Write(w io.Writer, run *results.Run) error {
	var config []benchfmt.Config
	for _, pair := range [][2]string{
		{"goos", run.Host.OS},
		{"goarch", run.Host.Arch},
		{"pkg", "pagebench"},
		{"cpu", run.Host.CPU},
		{"emulated", strconv.FormatBool(run.Host.Emulated)},
	} {
		value := cmp.Or(strings.TrimSpace(text.Printable(pair[1])), "unknown")
		config = append(config, benchfmt.Config{Key: pair[0], Value: []byte(value), File: true})
	}
	// benchstat sets runs apart by any key that differs, so the host and its kernel are only remarks.
	_, err := fmt.Fprintf(w, "# host %s, kernel %s\n", text.Printable(run.Host.Name), text.Printable(run.Host.Kernel))
	if err != nil {
		return err
	}
	writer := benchfmt.NewWriter(w)
	for _, series := range analysis.Collect(run).List {
		if !series.IsJudged() || series.Caveat != "" {
			continue
		}
		measure := strings.ReplaceAll(series.Name(), " ", "_")
		path := fmt.Sprintf("%s/region=%s/pages=%s/bytes=%s", measure, series.Region, series.Pages, series.WorkingSet)
		name := []rune(word(path))
		name[0] = unicode.ToUpper(name[0])
		if series.WorkingSet != series.RegionBytes {
			name = append(name, []rune("/of="+series.RegionBytes.String())...)
		}
		if series.Unit.HigherIsBetter() {
			key := benchfmt.UnitMetadataKey{Unit: string(series.Unit), Key: "better"}
			metadata := &benchfmt.UnitMetadata{UnitMetadataKey: key, OrigUnit: string(series.Unit), Value: "higher"}
			if err := writer.Write(metadata); err != nil {
				return err
			}
		}
		for _, point := range series.Counted {
			value := benchfmt.Value{Value: point.Value, Unit: word(string(series.Unit))}
			result := &benchfmt.Result{
				Config: config,
				Name:   benchfmt.Name(string(name)),
				Iters:  1,
				Values: []benchfmt.Value{value},
			}
			if err := writer.Write(result); err != nil {
				return err
			}
		}
	}
	return nil
}
