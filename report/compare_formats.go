package report

import (
	"cmp"
	"encoding/xml"
	"io"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/report/internal/compose"
	"github.com/pagebench/pagebench/report/internal/facts"
	"github.com/pagebench/pagebench/report/internal/gate"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

type (
	changeRow struct {
		Name  string     `json:"name"`
		Scope gate.Scope `json:"scope"`
		subject
		Old   number `json:"old"`
		New   number `json:"new"`
		Ratio number `json:"ratio"`
		intervalJSON
		Difference         *difference      `json:"difference,omitempty"`
		Detectable         *float64         `json:"detectable_ratio"`
		DetectableTogether *float64         `json:"detectable_ratio_on_every_arm"`
		HigherBetter       bool             `json:"higher_is_better"`
		Verdict            *verdict.Verdict `json:"verdict"`
		Regression         bool             `json:"regression"`
		Reason             string           `json:"reason,omitempty"`
	}
	factRow struct {
		Name string `json:"name"`
		Old  string `json:"old"`
		New  string `json:"new"`
	}
	runNoiseRow struct {
		Source    gate.Source `json:"source"`
		Deviation number      `json:"deviation"`
	}
	comparisonDocument struct {
		Answer        string          `json:"answer"`
		Threshold     number          `json:"threshold"`
		Regressions   int             `json:"regressions"`
		Inconclusive  int             `json:"inconclusive"`
		Unread        int             `json:"unread"`
		Noise         *runNoiseRow    `json:"noise"`
		CopiesDropped int             `json:"copies_dropped"`
		Workloads     rows[changeRow] `json:"workloads"`
		Comparisons   rows[changeRow] `json:"comparisons"`
		Memory        rows[changeRow] `json:"memory"`
		HostChanges   rows[factRow]   `json:"host_changes"`
		Warnings      rows[string]    `json:"warnings"`
	}
)

func factRows(changes []facts.Change) (all rows[factRow]) {
	for _, change := range changes {
		all = append(all, factRow(change))
	}
	return all
}

func comparisonJSON(result *gate.Result) comparisonDocument {
	document := comparisonDocument{
		Answer:        compose.GateHeadline(result),
		Threshold:     number(result.Threshold),
		Workloads:     changeRows(result.Wide),
		Comparisons:   changeRows(result.Changes),
		Memory:        changeRows(result.Memory),
		Unread:        result.Unread,
		HostChanges:   factRows(result.Facts),
		Warnings:      compose.GateWarnings(result),
		CopiesDropped: result.Copies,
		Regressions:   result.Failures(),
		Inconclusive:  result.Count(verdict.Inconclusive),
	}
	if result.Noise.Source != "" {
		document.Noise = &runNoiseRow{result.Noise.Source, number(result.Noise.Deviation)}
	}
	return document
}

func changeRows(changes []gate.Change) (all rows[changeRow]) {
	for _, change := range changes {
		about := subjectOf(change.Key, nil)
		about.Unit = results.Unit(change.Unit)
		all = append(all, changeRow{
			Name:               change.Name,
			Scope:              change.Scope,
			subject:            about,
			Old:                number(change.Old),
			New:                number(change.New),
			Ratio:              number(change.Ratio.Value),
			intervalJSON:       intervalOf(change.Ratio),
			Difference:         differenceOf(change.Difference),
			Detectable:         nullIfZero(change.Detectable),
			DetectableTogether: nullIfZero(change.DetectableTogether),
			HigherBetter:       change.HigherBetter,
			Verdict:            nullIfZero(change.Verdict),
			Regression:         change.Regressed(),
			Reason:             change.Reason,
		})
	}
	return all
}

type (
	junitMessage struct {
		Message string `xml:"message,attr"`
	}
	junitCase struct {
		Class   string        `xml:"classname,attr"`
		Name    string        `xml:"name,attr"`
		Failure *junitMessage `xml:"failure"`
		Skipped *junitMessage `xml:"skipped"`
		Output  string        `xml:"system-out"`
	}
	junitSuites struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   struct {
			Name     string      `xml:"name,attr"`
			Tests    int         `xml:"tests,attr"`
			Failures int         `xml:"failures,attr"`
			Errors   int         `xml:"errors,attr"`
			Skipped  int         `xml:"skipped,attr"`
			Cases    []junitCase `xml:"testcase"`
			Output   string      `xml:"system-out"`
		} `xml:"testsuite"`
	}
)

// writeJUnit makes a regression a failure, and what is inconclusive a skip, since it is no pass.
func writeJUnit(w io.Writer, result *gate.Result) error {
	var suites junitSuites
	suite := &suites.Suite
	suite.Name = "pagebench"
	suite.Tests = len(result.Changes)
	suite.Failures = result.Failures()
	suite.Skipped = result.Count(verdict.Inconclusive)
	for _, change := range result.Facts {
		suite.Output += text.Printable(change.String()) + "\n"
	}
	for _, warning := range compose.GateWarnings(result) {
		suite.Output += text.Printable(warning) + "\n"
	}
	for _, change := range result.Changes {
		test := junitCase{
			Class:  text.Printable(cmp.Or(string(change.Key.Region), "benchmark")),
			Name:   text.Printable(change.Name),
			Output: text.Printable(compose.Change(change)),
		}
		if change.Regressed() {
			test.Failure = &junitMessage{test.Output}
		} else if change.Verdict == verdict.Inconclusive {
			test.Skipped = &junitMessage{test.Output}
		}
		suite.Cases = append(suite.Cases, test)
	}
	encoded, err := xml.MarshalIndent(suites, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(encoded)+"\n")
	}
	return err
}
