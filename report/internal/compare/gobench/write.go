package gobench

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/perf/benchfmt"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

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
	// A benchmark keeps its name if the user renames a metric, so that old files still compare.
	if name := run.Plan.MetricName(results.Time); name != "" && name != "1" {
		if _, err := fmt.Fprintf(w, "# Metric is %s\n", name); err != nil {
			return err
		}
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
