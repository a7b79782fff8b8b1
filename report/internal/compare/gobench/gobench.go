// Package gobench reads and writes the Go benchmark format.
// Start at [File] for reading, and at [Write].
package gobench

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"strings"

	"golang.org/x/perf/benchfmt"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// Limits on one side of a comparison, far above real use. A file is streamed and only its figures are kept,
// so these bound the memory that a comparison needs.
const (
	maxFileBytes    = 256 * results.MiB
	maxValues       = 12_000_000
	maxMeasurements = 50_000
	maxNameBytes    = 8 * results.MiB
)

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
	Config   map[string]string
	Warnings []string
	Copies   int  // files that were left out, because an earlier one had the same results
	Unread   int  // results that could not be read
	Emulated bool // pagebench exported some of it from a run under emulation

	failures  failures
	byKey     map[Key]*Series
	digests   map[[sha256.Size]byte]bool
	values    int
	nameBytes results.Size
}

// Read adds the output of `go test -bench`, plain or with -json. It reports whether that had any result or failure.
func (f *File) Read(r io.Reader, name string) (found bool, err error) {
	plain, err := text.Unzip(r)
	if err != nil {
		return false, fmt.Errorf("%s: %w", name, err)
	}
	if f.byKey == nil {
		f.byKey = map[Key]*Series{}
		f.Config = map[string]string{}
		f.failures = failures{}
		f.digests = map[[sha256.Size]byte]bool{}
	}
	earlier := f.lengths()
	digest := sha256.New()
	lines := newLines(text.Decode(plain), name, f)
	reader := benchfmt.NewReader(lines, name)
	for reader.Scan() && err == nil {
		switch record := reader.Result().(type) {
		case *benchfmt.Result:
			found = true
			err = f.add(record, digest)
		case *benchfmt.SyntaxError:
			if record.Line != lines.cutOff {
				f.warn(record.Error() + "; that line is left out")
			}
		}
	}
	err = cmp.Or(err, lines.err, reader.Err())
	if err != nil {
		return false, fmt.Errorf("%s: %w", name, err)
	}
	sum := [sha256.Size]byte(digest.Sum(nil))
	if found && f.digests[sum] {
		f.Copies++
		f.truncate(earlier)
	}
	f.digests[sum] = true
	f.learnUnits(reader.Units())
	return found || lines.failed, nil
}

// lengths returns how many values each series has.
func (f *File) lengths() []int {
	lengths := make([]int, len(f.Series))
	for i, series := range f.Series {
		lengths[i] = len(series.Values)
	}
	return lengths
}

// truncate drops the values that were added since the series had those lengths.
func (f *File) truncate(lengths []int) {
	for i, length := range lengths {
		series := f.Series[i]
		f.values -= len(series.Values) - length
		series.Values = series.Values[:length]
	}
}

func (f *File) learnUnits(units benchfmt.UnitMetadataMap) {
	for _, series := range f.Series {
		better := units.GetBetter(series.Unit)
		isRate := strings.HasSuffix(series.Unit, "/s") || strings.HasSuffix(series.Unit, "/sec")
		series.HigherBetter = series.HigherBetter || better > 0 || better == 0 && isRate
		assumption := units.Get(series.Unit, "assume")
		series.Exact = series.Exact || assumption != nil && assumption.Value == "exact"
	}
}

func (f *File) warn(text string) {
	const mostWarnings = 10
	if len(f.Warnings) < mostWarnings {
		f.Warnings = append(f.Warnings, text)
	}
}

// keepName accounts for text that stays in memory.
func (f *File) keepName(name string) error {
	const bookkeepingBytes = 32
	f.nameBytes += results.Size(len(name) + bookkeepingBytes)
	if f.nameBytes > maxNameBytes {
		return tooMany(maxNameBytes.Rounded() + " of different names")
	}
	return nil
}

func tooMany(limit string) error {
	return fmt.Errorf("one side may have at most %s; compare fewer benchmarks at a time", limit)
}

func (f *File) noteConfig(result *benchfmt.Result) {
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
		f.Emulated = f.Emulated || config.Key == "emulated" && value == "true"
	}
}

// add keeps a line's figures. It also writes them to the digest, by which a copy of the file is known.
func (f *File) add(result *benchfmt.Result, digest io.Writer) error {
	f.noteConfig(result)
	key := Key{Package: strings.TrimSpace(result.GetConfig("pkg")), Name: result.Name.String()}
	for _, value := range result.Values {
		key.Unit = cmp.Or(value.OrigUnit, value.Unit)
		number := value.Value
		if value.OrigUnit != "" {
			number = value.OrigValue
		}
		if math.IsNaN(number) || math.Abs(number) > 1e100 || number != 0 && math.Abs(number) < 1e-100 {
			file, line := result.Pos()
			f.warn(fmt.Sprintf("%s:%d: %g is no measurement; it is left out", file, line, number))
			continue
		}
		series, err := f.seriesOf(key)
		if err != nil {
			return err
		}
		f.values++
		if f.values > maxValues {
			return tooMany(fmt.Sprint(maxValues, " figures"))
		}
		series.Values = append(series.Values, number)
		fmt.Fprintln(digest, key.Package, key.Name, key.Unit, result.Iters, math.Float64bits(number))
	}
	return nil
}

func (f *File) seriesOf(key Key) (*Series, error) {
	series := f.byKey[key]
	if series != nil {
		return series, nil
	}
	if len(f.Series) == maxMeasurements {
		return nil, tooMany(fmt.Sprint(maxMeasurements, " measurements"))
	}
	series = &Series{Key: key}
	f.byKey[key] = series
	f.Series = append(f.Series, series)
	return series, f.keepName(key.Package + key.Name + key.Unit)
}

// Find returns the series of a key, or nil.
func (f *File) Find(key Key) *Series { return f.byKey[key] }
