package results

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/internal/text"
)

var csvColumns = []string{
	"host", "round", "region", "pages", "region_bytes", "obtained", "workload", "metric",
	"working_set_bytes", "value", "unit", "evidence", "caveat", "started", "emulated", "measured_as",
	"variant", "counted", "metric_name",
}

// CSVWriter exports samples as CSV, a row for each, under one line of column names.
type CSVWriter struct {
	rows    *csv.Writer
	started bool
}

// NewCSVWriter returns a CSVWriter that writes to w.
func NewCSVWriter(w io.Writer) *CSVWriter { return &CSVWriter{rows: csv.NewWriter(w)} }

// Write exports every sample of the run, those below [MinObtained] too.
func (w *CSVWriter) Write(run *Run) error {
	// A failed write is sticky, so it is enough to check for an error at the end.
	if !w.started {
		w.started = true
		_ = w.rows.Write(csvColumns)
	}
	size := func(s Size) string { return strconv.FormatUint(uint64(s), 10) }
	number := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	host := cell(run.Host.Name)
	started := run.Started.UTC().Format(time.RFC3339)
	refuted := run.Refuted()
	names := map[Metric]string{}
	for _, metric := range run.Plan.Metrics() {
		names[metric] = run.Plan.MetricName(metric)
	}
	for _, trial := range run.Trials {
		for _, sample := range trial.Samples {
			name := ""
			if sample.Workload == Reported {
				name = names[sample.Metric]
			}
			_ = w.rows.Write([]string{
				host, strconv.Itoa(trial.Round), cell(string(trial.Region)), cell(string(trial.Pages.WithoutVariant())),
				size(trial.RegionBytes), number(sample.Obtained), cell(string(sample.Workload)), cell(string(sample.Metric)),
				size(sample.WorkingSetBytes), number(sample.Value), cell(string(sample.Unit)),
				cell(string(sample.Evidence)), cell(sample.Caveat), started, strconv.FormatBool(run.Host.Emulated),
				cell(string(trial.MeasuredAs)), cell(trial.Pages.Variant()),
				strconv.FormatBool(trial.Counts(sample.Obtained) && !refuted[trial.Arm]), cell(name),
			})
		}
	}
	w.rows.Flush()
	return w.rows.Error()
}

// cell keeps text from being run, as a formula by a spreadsheet or as a control code by a terminal.
func cell(value string) string {
	value = text.Printable(value)
	start := strings.TrimSpace(value)
	if start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + value
	}
	return value
}
