package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/compare"
	"github.com/pagebench/pagebench/report/internal/compare/gate"
	"github.com/pagebench/pagebench/report/internal/compare/gobench"
	"github.com/pagebench/pagebench/results"
)

// WriteBenchmarks exports a run's verified times in the Go benchmark format, a line for each sample.
func WriteBenchmarks(w io.Writer, run *results.Run) error { return gobench.Write(w, completed(run)) }

// Side is the old or the new side of a comparison: runs, or Go benchmark files.
// The zero value is empty and ready to use.
type Side struct {
	runs       []*gate.Run
	benchmarks gobench.File
	hasProgram bool
}

// Add adds a run. Copies of a run count once.
func (s *Side) Add(run *results.Run) {
	run = completed(run)
	s.runs = append(s.runs, gate.NewRun(run))
	s.hasProgram = s.hasProgram || len(run.Plan.Command) > 0
}

// HasProgram reports whether a run is of a program. The comparison may then show its command line.
func (s *Side) HasProgram() bool { return s.hasProgram }

// AddFile adds a run file or the output of `go test -bench`, plain or JSON, going by its content.
func (s *Side) AddFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// The path may be a pipe, so what the first reader takes is kept for the second.
	start := &prefix{}
	run, err := results.Read(io.TeeReader(file, start), path)
	var unread *results.FileError
	if err == nil {
		s.Add(run)
	} else if errors.As(err, &unread) && unread.Foreign && !start.overflowed {
		var found bool
		found, err = s.benchmarks.Read(io.MultiReader(&start.kept, file), path)
		if err == nil && !found {
			err = fmt.Errorf("%s:1: neither a run file nor a Go benchmark file: "+
				"no line is a pagebench header or a benchmark's result", path)
		}
	}
	return err
}

// Comparison is the outcome of [Compare].
type Comparison struct {
	result *gate.Result
}

// Compare judges every measurement that the sides share. The threshold is a share, such as 0.05.
// The noise from run to run is learnt from the runs. Sides with nothing in common are an error.
func Compare(before, after *Side, threshold float64) (*Comparison, error) {
	return judge(before, after, threshold, gate.Noise{})
}

// CompareWithNoise is [Compare] for a host whose noise is known.
// That is the standard deviation of a measurement from run to run, as a share, such as 0.01.
func CompareWithNoise(before, after *Side, threshold, noise float64) (*Comparison, error) {
	if !(noise >= 0 && noise <= 1) {
		return nil, fmt.Errorf("a noise of %s is not from 0%% to 100%%; give the scatter from run to run, like 2%%",
			words.ExactPercent(noise))
	}
	return judge(before, after, threshold, gate.Noise{Source: gate.Stated, Deviation: noise})
}

func judge(before, after *Side, threshold float64, noise gate.Noise) (*Comparison, error) {
	var result *gate.Result
	var err error
	runs := len(before.runs) + len(after.runs)
	switch {
	case !(threshold >= 0 && threshold <= 100):
		err = fmt.Errorf("the threshold %g is not from 0 to 100", threshold)
	case runs == 0:
		result, err = gate.Benchmarks(&before.benchmarks, &after.benchmarks, threshold, noise)
	case len(before.benchmarks.Series)+len(after.benchmarks.Series) > 0 || len(before.runs) == 0 || len(after.runs) == 0:
		err = errors.New("give runs on both sides, or Go benchmark files on both; " +
			"`pagebench report --format benchfmt` turns a run into one")
	default:
		result, err = gate.Runs(before.runs, after.runs, threshold, noise)
	}
	if err != nil {
		return nil, err
	}
	return &Comparison{result}, nil
}

// LimitMemory makes it a regression if a program's peak memory grew by more than a share, such as 0.1.
// It is an error if the sides have no such figure in common.
func (c *Comparison) LimitMemory(share float64) error {
	if !(share >= 0 && share <= 100) {
		return fmt.Errorf("the limit %g is not from 0 to 100", share)
	}
	return c.result.LimitMemory(share)
}

// Regressed reports whether anything is slower beyond the threshold, is past a limit, or can no longer be measured.
func (c *Comparison) Regressed() bool { return c.result.Failures() > 0 }

// Inconclusive reports whether any measurement could hide a change beyond the threshold, or could not be read.
func (c *Comparison) Inconclusive() bool { return c.result.IsOpen() }

// Write writes the comparison as [Summary], [Text], [Markdown], [HTML], [JSON] or [JUnit].
func (c *Comparison) Write(w io.Writer, format Format) error {
	switch format {
	case JSON:
		return doc.NewJSONEncoder(w).Encode(compare.JSONOf(c.result))
	case Summary:
		return compare.Summary(c.result).WriteText(w)
	case JUnit:
		return compare.WriteJUnit(w, c.result)
	}
	return compare.Report(c.result).Write(w, doc.Format(format))
}

// prefix keeps the first 32 MiB of a stream. The reader of run files rejects another kind of file before that.
type prefix struct {
	kept       bytes.Buffer
	overflowed bool
}

func (p *prefix) Write(data []byte) (int, error) {
	p.overflowed = p.overflowed || results.Size(p.kept.Len()) > 32*results.MiB
	if p.overflowed {
		return len(data), nil
	}
	return p.kept.Write(data)
}
