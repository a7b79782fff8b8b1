//go:build gc && (linux || solaris)

package main

import (
	"errors"
	"flag"
	"fmt"
	"go/ast"
	"go/build"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/results"
)

var update = flag.Bool("update", false, "add what is new to the list of released names")

func TestNothingThatWasReleasedIsGone(t *testing.T) {
	const list = "testdata/released.txt"
	present := slices.Concat(commandsAndFlags(), csvColumns(t))
	packages := sourcePackages{}
	for _, dir := range []string{
		"advise", "advise/advisetest", "bench", "report", "results", "workloads",
	} {
		present = append(present, exportedNames(t, dir)...)
		present = append(present, packages.constants(t, dir)...)
	}
	content, err := os.ReadFile(list)
	if err != nil {
		t.Fatal(err)
	}
	released := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' })
	for _, line := range released {
		if !slices.Contains(present, line) {
			t.Errorf("this was released, and is gone or has changed: %s", line)
		}
	}
	// An update only ever adds to the list.
	if *update {
		manual := manualCode(t)
		all := slices.Concat(released, slices.DeleteFunc(present, func(line string) bool { return !isPromised(line, manual) }))
		slices.Sort(all)
		if err := os.WriteFile(list, []byte(strings.Join(slices.Compact(all), "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

var (
	goName      = regexp.MustCompile(`^[a-z/]+: (?:func|type|const|var|field|value of) ([\w.]+)`)
	inRunFile   = regexp.MustCompile(`^results: (type|field|const|value of) `)
	shownAsCode = regexp.MustCompile("(?s)```go.*?```|`[^`\n]+`")
	identifier  = regexp.MustCompile(`\w+`)
)

// manualCode has the identifiers of the manual's pages on the library.
func manualCode(t *testing.T) []string {
	pages := readPage(t, "library.md") + readPage(t, "memcntl.md")
	return identifier.FindAllString(strings.Join(shownAsCode.FindAllString(pages, -1), " "), -1)
}

// isPromised is true of commands, flags, columns and the run file's types, and of a Go name that the manual shows.
func isPromised(line string, manual []string) bool {
	name := goName.FindStringSubmatch(line)
	if name == nil || inRunFile.MatchString(line) {
		return true
	}
	return !slices.ContainsFunc(strings.Split(name[1], "."), func(part string) bool { return !slices.Contains(manual, part) })
}

func commandsAndFlags() []string {
	var lines []string
	for _, command := range commands() {
		prefix := "pagebench " + command.Name
		lines = append(lines, prefix)
		flags, _ := command.Flags()
		flags.VisitAll(func(option *pflag.Flag) {
			lines = append(lines, prefix+" --"+option.Name)
			if option.Shorthand != "" {
				lines = append(lines, prefix+" -"+option.Shorthand)
			}
		})
	}
	return lines
}

// csvColumns lists each column with its place, since a script may count them.
func csvColumns(t *testing.T) []string {
	var csv strings.Builder
	if err := results.NewCSVWriter(&csv).Write(new(results.Run)); err != nil {
		t.Fatal(err)
	}
	var lines []string
	for i, name := range strings.Split(strings.TrimSpace(csv.String()), ",") {
		lines = append(lines, fmt.Sprintf("csv %02d %s", i+1, name))
	}
	return lines
}

// exportedNames lists what a package exports, with the types of its functions and fields.
func exportedNames(t *testing.T, dir string) []string {
	paths, err := filepath.Glob(filepath.Join("..", "..", dir, "*.go"))
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		ast.FileExports(file)
		for _, declaration := range file.Decls {
			for _, line := range describeDeclaration(declaration) {
				lines = append(lines, dir+": "+line)
			}
		}
	}
	return lines
}

func describeDeclaration(declaration ast.Decl) []string {
	var lines []string
	switch declaration := declaration.(type) {
	case *ast.FuncDecl:
		lines = describeFunction(declaration)
	case *ast.GenDecl:
		for _, spec := range declaration.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				lines = append(lines, describeType(spec)...)
			case *ast.ValueSpec:
				for _, name := range spec.Names {
					lines = append(lines, declaration.Tok.String()+" "+name.Name)
				}
			}
		}
	}
	return lines
}

func describeFunction(function *ast.FuncDecl) []string {
	name := function.Name.Name
	if function.Recv != nil {
		receiver := strings.TrimPrefix(typeList(function.Recv), "*")
		if !ast.IsExported(receiver) {
			return nil
		}
		name = receiver + "." + name
	}
	return []string{fmt.Sprintf("func %s(%s) (%s)", name, typeList(function.Type.Params), typeList(function.Type.Results))}
}

// typeList leaves out the names of parameters, which may change.
func typeList(fields *ast.FieldList) string {
	if fields == nil {
		return ""
	}
	var all []string
	for _, field := range fields.List {
		for range max(1, len(field.Names)) {
			all = append(all, types.ExprString(field.Type))
		}
	}
	return strings.Join(all, ", ")
}

// describeType includes the fields' tags, which name the fields of the run file.
func describeType(spec *ast.TypeSpec) []string {
	lines := []string{"type " + spec.Name.Name}
	structure, isStruct := spec.Type.(*ast.StructType)
	if !isStruct {
		return lines
	}
	for _, field := range structure.Fields.List {
		kind := types.ExprString(field.Type)
		if field.Tag != nil {
			kind += " " + field.Tag.Value
		}
		if len(field.Names) == 0 {
			lines = append(lines, fmt.Sprintf("field %s embeds %s", spec.Name.Name, kind))
		}
		for _, name := range field.Names {
			lines = append(lines, fmt.Sprintf("field %s.%s %s", spec.Name.Name, name.Name, kind))
		}
	}
	return lines
}

const module = "github.com/pagebench/pagebench/"

// sourcePackages type-checks the project's packages just far enough to know their constants, which need no other package.
type sourcePackages map[string]*types.Package

func (s sourcePackages) Import(path string) (*types.Package, error) {
	dir, isOwn := strings.CutPrefix(path, module)
	if !isOwn {
		return nil, errors.New("not needed")
	}
	if s[path] != nil {
		return s[path], nil
	}
	found, err := build.ImportDir(filepath.Join("..", "..", dir), 0)
	if err != nil {
		return nil, err
	}
	positions := token.NewFileSet()
	var files []*ast.File
	for _, name := range found.GoFiles {
		file, err := parser.ParseFile(positions, filepath.Join(found.Dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	config := types.Config{Importer: s, IgnoreFuncBodies: true, Error: func(error) {}}
	s[path], _ = config.Check(path, positions, files, nil) // The other packages are missing on purpose.
	return s[path], nil
}

// constants lists the type and the value of each exported constant.
func (s sourcePackages) constants(t *testing.T, dir string) []string {
	checked, err := s.Import(module + dir)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, name := range checked.Scope().Names() {
		value, isConstant := checked.Scope().Lookup(name).(*types.Const)
		if !isConstant || !value.Exported() {
			continue
		}
		if value.Val().Kind() == constant.Unknown {
			t.Errorf("the value of %s.%s is not known", dir, name)
		}
		kind := types.TypeString(value.Type(), (*types.Package).Name)
		lines = append(lines, fmt.Sprintf("%s: value of %s is %s %s", dir, name, kind, value.Val().ExactString()))
	}
	return lines
}
