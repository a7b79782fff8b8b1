package report

import (
	"flag"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/report/internal/compare"
	"github.com/pagebench/pagebench/report/internal/hosts"
	"github.com/pagebench/pagebench/report/internal/plan"
)

// jsonFields lists the paths of all the fields that a type has in JSON, such as "report.runs.answer".
func jsonFields(path string, of reflect.Type) []string {
	switch of.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return jsonFields(path, of.Elem())
	case reflect.Struct:
	default:
		return nil
	}
	var paths []string
	for field := range of.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case name == "" && field.Anonymous:
			paths = append(paths, jsonFields(path, field.Type)...)
		case name != "" && name != "-":
			paths = append(paths, path+"."+name)
			paths = append(paths, jsonFields(path+"."+name, field.Type)...)
		}
	}
	return paths
}

func TestNoReleasedJSONFieldIsGone(t *testing.T) {
	const list = "testdata/released.txt"
	present := slices.Concat(
		jsonFields("report", reflect.TypeFor[hosts.JSON]()),
		jsonFields("compare", reflect.TypeFor[compare.JSON]()),
		jsonFields("inspect", reflect.TypeFor[inspected.Inspection]()),
		jsonFields("plan", reflect.TypeFor[plan.JSON]()),
	)
	content, err := os.ReadFile(list)
	if err != nil {
		t.Fatal(err)
	}
	released := strings.Fields(string(content))
	for _, path := range released {
		if !slices.Contains(present, path) {
			t.Errorf("%s was released and is gone", path)
		}
	}
	// An update only ever adds to the list.
	if flag.Lookup("update").Value.String() == "true" {
		all := slices.Concat(released, present)
		slices.Sort(all)
		if err := os.WriteFile(list, []byte(strings.Join(slices.Compact(all), "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
