//go:build gc && (linux || solaris)

package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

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
		"old slow --noise 1%":       cli.Failed,
		"old slow --noise 20%":      cli.Done,
		"old slow --noise 0.01":     cli.BadInput,
	} {
		expect(t, want, "compare "+line)
	}
}

func TestAPackedOrReencodedCopyCountsOnce(t *testing.T) {
	run, err := os.ReadFile("../../results/testdata/version-2.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(run) // Writing to memory cannot fail.
	_ = packer.Close()
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + string(run))) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}

	workspace(t)
	for name, content := range map[string][]byte{"a.jsonl": run, "b.jsonl.gz": packed.Bytes(), "c.jsonl": wide} {
		if err := os.WriteFile(name, content, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	text, _ := expect(t, cli.Done, "report .")
	contains(t, text, "2 copies were dropped")
	text, _ = expect(t, cli.Done, "compare . a.jsonl")
	contains(t, text, "2 copies were dropped", "1 new run against 1 old run")
	ofAll, _ := expect(t, cli.Done, "report . --format csv")
	ofOne, _ := expect(t, cli.Done, "report a.jsonl --format csv")
	if ofAll != ofOne {
		t.Errorf("the CSV of three copies has %d bytes, and that of one has %d", len(ofAll), len(ofOne))
	}
}
