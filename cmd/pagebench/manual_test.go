//go:build gc && (linux || solaris)

package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

var documented = regexp.MustCompile(`(?m)^\s*(?:\$ |sudo )?pagebench ([a-z]+) (.*)$`)

func TestTheManualUsesOnlyFlagsThatExist(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		text, _ := os.ReadFile(page)
		for _, line := range documented.FindAllStringSubmatch(string(text), -1) {
			i := slices.IndexFunc(commands(), func(command cli.Command) bool { return command.Name == line[1] })
			if i < 0 {
				continue // Prose.
			}
			flags, _ := commands()[i].Flags()
			ours, _, _ := strings.Cut(line[2], "-- ")
			for _, word := range strings.Fields(ours) {
				if strings.HasPrefix(word, "--") && flags.Lookup(word[2:]) == nil {
					t.Errorf("%s: %s has no %s", page, line[1], word)
				}
			}
		}
	}
}

func readPage(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("../../docs", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestEveryFlagIsInItsCommandsPageAndInTheManualPage(t *testing.T) {
	pages := map[string]string{
		"run": "tuning.md", "host": "tuning.md", "restore": "tuning.md", "report": "reports.md", "exec": "programs.md",
		"inspect": "inspect.md", "compare": "regression.md", "plan": "capacity.md", "check": "memcntl.md",
		"try": "try.md", "completion": "install.md", "manual": "install.md",
	}
	roff, _ := expect(t, cli.Done, "manual")
	manualPage := strings.ReplaceAll(roff, `\-`, "-")
	for _, command := range commands() {
		if command.Name == serveRemoteCommand.Name {
			continue // Only pagebench itself calls it.
		}
		page := readPage(t, pages[command.Name])
		contains(t, page, "pagebench "+command.Name)
		flags, _ := command.Flags()
		flags.VisitAll(func(flag *pflag.Flag) {
			named := regexp.MustCompile(`--` + flag.Name + `[^a-z-]`)
			inBoth := named.MatchString(page) && named.MatchString(manualPage)
			if !flag.Hidden && !inBoth {
				t.Errorf("%s --%s is missing from %s or from the manual page", command.Name, flag.Name, pages[command.Name])
			}
		})
	}
}

func TestEveryCodeIsInTheManual(t *testing.T) {
	manual := readPage(t, "reports.md") + readPage(t, "formats.md") + readPage(t, "capacity.md")
	declaration := regexp.MustCompile(`Code += "([a-z-]+)"`)
	var sources []string
	err := filepath.WalkDir("../../report", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			sources = append(sources, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	found := 0
	for _, source := range append(sources, "../../results/skip.go") {
		content, _ := os.ReadFile(source)
		for _, code := range declaration.FindAllStringSubmatch(string(content), -1) {
			found++
			if !strings.Contains(manual, "`"+code[1]+"`") {
				t.Errorf("the code %s of %s is not in the manual", code[1], source)
			}
		}
	}
	if found < 50 {
		t.Errorf("only %d codes were found", found)
	}
}
