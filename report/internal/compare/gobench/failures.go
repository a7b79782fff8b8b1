package gobench

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Loss is why a benchmark has no result, or none that can be trusted.
type Loss string

// The losses. Each completes "it is lost:".
const (
	Fails        Loss = "the benchmark now fails"
	ParentFails  Loss = "its parent benchmark now fails"
	Crashed      Loss = "its package crashed before it gave a result"
	BuildFails   Loss = "its package no longer builds"
	PackageFails Loss = "its package failed before it gave a result"
)

// packageLog is what the output has shown of a package that has not ended yet.
type packageLog struct {
	name    string
	failed  []string // benchmarks
	stopped Loss
}

// failures is what went wrong on one side: by the benchmark's name, and then by its package.
// The empty name stands for a whole package, and the empty package for one that the output does not name.
type failures map[string]map[string]Loss

// add records a package's failures under its name.
func (f failures) add(log packageLog, pkg string) {
	for _, name := range log.failed {
		f.set(name, pkg, Fails)
	}
	if log.stopped != "" {
		f.set("", cmp.Or(pkg, log.name), log.stopped)
	}
}

func (f failures) set(name, pkg string, loss Loss) {
	if f[name] == nil {
		f[name] = map[string]Loss{}
	}
	f[name][pkg] = loss
}

func (f failures) of(pkg, name string) Loss {
	byPackage := f[name]
	if pkg == "" && len(byPackage) > 0 { // The old side names no package, so any may be meant.
		return slices.Min(slices.Collect(maps.Values(byPackage)))
	}
	return cmp.Or(byPackage[pkg], byPackage[""])
}

var (
	failedBenchmark = regexp.MustCompile(`--- FAIL: Benchmark(\S+)`)
	failedPackage   = regexp.MustCompile(`^\s*FAIL[ \t]+(\S+)(?:[ \t]+(\[(?:build|setup) failed\]|[\d.]+s))`)
	passedPackage   = regexp.MustCompile(`^ok[ \t]+\S+[ \t]`)
	// A crash comes on a line of its own, or after the name of the benchmark that was running.
	crash = regexp.MustCompile(`^(Benchmark\S+[ \t]+)?(panic|fatal error|signal): `)
)

// noteFailure records what a line says of a failure, and reports whether it was such a line.
// `go test` names the package last, so a failure is kept in the log until then.
func (l *lines) noteFailure(line string) bool {
	if passedPackage.MatchString(line) {
		l.log.stopped = "" // A benchmark may print the word "panic" itself.
		return false
	}
	if !strings.Contains(line, "FAIL") && !strings.Contains(line, ": ") {
		return false // This spares most lines the slower matches.
	}
	benchmarkMatch := failedBenchmark.FindStringSubmatch(line)
	packageMatch := failedPackage.FindStringSubmatch(line)
	switch {
	case benchmarkMatch != nil:
		l.log.failed = append(l.log.failed, benchmarkMatch[1])
	case packageMatch != nil:
		l.endPackage(packageMatch[1], strings.HasPrefix(packageMatch[2], "["))
	case crash.MatchString(line):
		l.log.stopped = Crashed
	default:
		return false
	}
	l.failed = true
	l.keepName(line)
	return true
}

func (l *lines) endPackage(name string, buildFailed bool) {
	switch {
	case buildFailed:
		l.log.stopped = BuildFails
	case len(l.log.failed) == 0 && l.log.stopped == "": // A failed test keeps the benchmarks from running.
		l.log.stopped = PackageFails
	}
	l.file.failures.add(l.log, name)
	l.log = packageLog{name: l.log.name}
}

var processorCount = regexp.MustCompile(`-\d+$`)

// LossOf says why this side has lost a benchmark of the old side, or is empty if it has not.
//
// A result's name ends in the count of processors, unless that is 1. The name in a FAIL line has the
// count only if the benchmark got through its first iteration.
func (f *File) LossOf(key Key, old *File) Loss {
	if f.failures.of(key.Package, key.Name) != "" {
		return Fails
	}
	shorter := key
	shorter.Name = processorCount.ReplaceAllString(key.Name, "")
	hasResult := f.Find(key) != nil
	// Where the old side has the shorter name too, the FAIL line may be about that one alone.
	if f.failures.of(key.Package, shorter.Name) != "" && (!hasResult || old.Find(shorter) == nil) {
		return Fails
	}
	if hasResult {
		return "" // A parent and a package fail with any one of their benchmarks, and the others still count.
	}
	for i, char := range key.Name {
		if char == '/' && f.failures.of(key.Package, key.Name[:i]) != "" {
			return ParentFails
		}
	}
	return f.failures.of(key.Package, "")
}
