//go:build gccgo

package inspect

import (
	"errors"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
)

var errReadsNoCopies = errors.New("this build, made with gccgo, inspects only live processes; " +
	"copy the files to any x86-64 or arm64 machine and run the command there")

// ExamineText is not in this build.
func ExamineText(...Paste) (*inspected.Inspection, error) { return nil, errReadsNoCopies }

// ExamineFolder is not in this build.
func ExamineFolder(string) (*inspected.Inspection, error) { return nil, errReadsNoCopies }
