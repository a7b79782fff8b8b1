//go:build gc

package grub

import (
	"fmt"
	"io"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/pagebench/pagebench/internal/boot"
)

// assignments returns the variables that the scripts set, as if every branch were taken and no command printed anything.
func assignments(scripts []boot.Script) (map[string]string, error) {
	variables := map[string]string{}
	config := &expand.Config{
		Env:       expand.FuncEnviron(func(name string) string { return variables[name] }),
		CmdSubst:  func(io.Writer, *syntax.CmdSubst) error { return nil },
		ProcSubst: func(*syntax.ProcSubst) (string, error) { return "", nil },
	}
	for _, script := range scripts {
		parsed, err := syntax.NewParser().Parse(strings.NewReader(script.Text), script.File)
		if err != nil {
			return nil, err
		}
		for node := range syntax.Preorder(parsed) {
			assignment, isAssignment := node.(*syntax.Assign)
			if !isAssignment || assignment.Naked {
				continue
			}
			value, err := expand.Literal(config, assignment.Value)
			if err != nil {
				return nil, fmt.Errorf("%s:%s: %w", script.File, assignment.Pos(), err)
			}
			if assignment.Append {
				value = variables[assignment.Name.Value] + value
			}
			variables[assignment.Name.Value] = value
		}
	}
	return variables, nil
}
