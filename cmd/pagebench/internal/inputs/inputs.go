//go:build gc

// Package inputs finds and reads the files that a command line names. Start at [Files].
package inputs

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// Files replaces each folder among the paths by the files in it that have one of the endings,
// with or without ".gz" after it. A folder that has none is an error.
func Files(paths []string, endings ...string) ([]string, error) {
	var files []string
	for _, path := range paths {
		entries, err := os.ReadDir(path)
		if err != nil { // It is not a folder. Reading it as a file will say what else is wrong.
			files = append(files, path)
			continue
		}
		before := len(files)
		for _, entry := range entries {
			hidden := strings.HasPrefix(entry.Name(), ".")
			if !entry.IsDir() && !hidden && hasEnding(entry.Name(), endings) {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		if len(files) == before {
			return nil, fmt.Errorf("the folder %s has no *%s file", path, strings.Join(endings, " or *"))
		}
	}
	return files, nil
}

func hasEnding(name string, endings []string) bool {
	name = strings.TrimSuffix(strings.ToLower(name), ".gz")
	for _, ending := range endings {
		if strings.HasSuffix(name, ending) {
			return true
		}
	}
	return false
}

// ToCompare lists one side of a comparison: the run files of a folder, or else its Go benchmark files.
func ToCompare(path string) ([]string, error) {
	runs, err := Files([]string{path}, ".jsonl")
	if err == nil {
		return runs, nil
	}
	benchmarks, benchmarksErr := Files([]string{path}, ".txt", ".bench", ".json")
	if benchmarksErr != nil {
		return nil, err
	}
	return benchmarks, nil
}

// EachRun reads one run file at a time, so that memory does not grow with their number.
// The name "-" stands for stdin.
func EachRun(files []string, stdin io.Reader, use func(*results.Run) error) error {
	for _, file := range files {
		run, err := readRun(file, stdin)
		if err != nil {
			return err
		}
		if err := use(run); err != nil {
			return err
		}
	}
	return nil
}

func readRun(file string, stdin io.Reader) (*results.Run, error) {
	if file == "-" {
		return results.Read(stdin, "standard input")
	}
	return results.ReadFile(file)
}
