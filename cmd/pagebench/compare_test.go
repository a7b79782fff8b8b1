//go:build gc && (linux || solaris)

package main

import (
	"os"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

func TestCompareStatuses(t *testing.T) {
	workspace(t)
	for name, text := range map[string]string{
		"old": strings.Repeat("BenchmarkX 1 100 ns/op\n", 5), "slow": strings.Repeat("BenchmarkX 1 120 ns/op\n", 5),
		"once": "BenchmarkX 1 120 ns/op\n", "other": "BenchmarkY 1 1 ns/op\n", "prose": "hello\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for line, want := range map[string]cli.Status{
		"old old --strict":          cli.Done,
		"slow old":                  cli.Done,
		"old slow":                  cli.Failed,
		"old slow --strict":         cli.Failed,
		"old slow --threshold 25%":  cli.Done,
		"old once":                  cli.Done,
		"old once --strict":         cli.NotMeasured,
		"old other":                 cli.BadInput,
		"old prose":                 cli.BadInput,
		"old":                       cli.BadInput,
		"old slow --threshold 0.05": cli.BadInput,
	} {
		expect(t, want, "compare "+line)
	}
}
