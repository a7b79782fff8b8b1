package compare

import (
	"cmp"
	"encoding/xml"
	"io"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/report/internal/compare/gate"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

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

// WriteJUnit makes a regression a failure, and what is inconclusive a skip, since it is no pass.
func WriteJUnit(w io.Writer, result *gate.Result) error {
	var suites junitSuites
	suite := &suites.Suite
	suite.Name = "pagebench"
	suite.Tests = len(result.Changes)
	suite.Failures = result.Failures()
	suite.Skipped = result.Count(verdict.Inconclusive)
	for _, change := range result.Facts {
		suite.Output += text.Printable(change.String()) + "\n"
	}
	for _, warning := range allWarnings(result) {
		suite.Output += text.Printable(warning) + "\n"
	}
	for _, change := range result.Changes {
		test := junitCase{
			Class:  text.Printable(cmp.Or(string(change.Key.Region), "benchmark")),
			Name:   text.Printable(change.Name),
			Output: text.Printable(sentenceOn(change)),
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
