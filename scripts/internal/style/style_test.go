// Package style holds the rules for the source that no linter has.
package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"testing"
)

// hidesAssignment reports whether the statement in a header does more than declare what its condition tests.
func hidesAssignment(init ast.Stmt, tested ...ast.Node) bool {
	if init == nil {
		return false
	}
	assignment, assigns := init.(*ast.AssignStmt)
	if !assigns || assignment.Tok != token.DEFINE {
		return true
	}
	used := map[string]bool{}
	for _, node := range tested {
		ast.Inspect(node, func(node ast.Node) bool {
			if name, isName := node.(*ast.Ident); isName {
				used[name.Name] = true
			}
			return true
		})
	}
	for _, declared := range assignment.Lhs {
		if used[declared.(*ast.Ident).Name] {
			return false
		}
	}
	return true
}

// hiddenAssignments returns the positions of the if and switch headers that hide one. source may be nil.
func hiddenAssignments(t *testing.T, path string, source any) []token.Position {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	var found []token.Position
	ast.Inspect(file, func(node ast.Node) bool {
		hides := false
		switch statement := node.(type) {
		case *ast.IfStmt:
			hides = hidesAssignment(statement.Init, statement.Cond)
		case *ast.SwitchStmt:
			hides = hidesAssignment(statement.Init, statement.Body)
		}
		if hides {
			found = append(found, files.Position(node.Pos()))
		}
		return true
	})
	return found
}

func TestTheRuleTellsHeadersApart(t *testing.T) {
	for statement, want := range map[string]int{
		"if err := f(); err != nil {}":     0,
		"switch x := f(); { case x > 0: }": 0,
		"if x = f(); x > 0 {}":             1,
		"if x := f(); y > 0 { g(x) }":      1,
		"if f(); y > 0 {}":                 1,
		"switch x.y = f(); { case z: }":    1,
	} {
		found := hiddenAssignments(t, "example.go", "package p; func _() { "+statement+" }")
		if len(found) != want {
			t.Errorf("%s: %d found, want %d", statement, len(found), want)
		}
	}
}

func TestNoHeaderHidesAnAssignment(t *testing.T) {
	checked := 0
	err := filepath.WalkDir("../../..", func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".go" {
			checked++
			for _, position := range hiddenAssignments(t, path, nil) {
				t.Errorf("%s: give the statement in this header a line of its own", position)
			}
		}
		return err
	})
	if err != nil || checked == 0 {
		t.Fatalf("%d files were checked: %v", checked, err)
	}
}
