package remedy

import (
	"fmt"
	"path"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// Linux maps a file's code on a large page if two things hold: its address and its place in the file lie alike to the
// page's bounds, and that part of the file is cached in one piece. The linker decides the first. The second is
// decided by whatever last wrote or read the file, so it lasts only as long as the cache.

// explainText is [Explain] for a program's own code.
func (s situation) explainText(diagnosis *results.Diagnosis) {
	file := *s.Text
	page := s.LargePageBytes
	switch diagnosis.Cause {
	case results.TooSmall:
		diagnosis.Observed = fmt.Sprintf("its code is too small to hold a whole, aligned %s page", page)
		if file.LargeBytes > 0 {
			diagnosis.Observed = fmt.Sprintf("what is left are its two ends, each too small for a %s page", page)
		}
		return
	case results.Misaligned:
		diagnosis.Observed = fmt.Sprintf("its address and its place in the file are not aligned alike to %s", page)
	case results.CachedSmall:
		diagnosis.Observed = "it is aligned, but the file is cached in small pages"
	case results.NotPossible:
		if file.LargeCache == "" {
			diagnosis.Observed = "this kernel has no THP"
			return
		}
		diagnosis.Observed = "its filesystem did not cache a test file in large pages"
	}
	diagnosis.Remedy, diagnosis.Command = ForText([]results.TextFile{file}, page)
	if s.ProcessOff {
		diagnosis.Remedy = Sentences(s.toEnableProcess(), diagnosis.Remedy)
	}
}

// ForText says how to put the code of those files on large pages, in sentences that lead to the command if there is one.
func ForText(files []results.TextFile, page results.Size) (steps, command string) {
	var sentences, uncachable []string
	var cachable []results.TextFile
	for _, file := range files {
		file.Path = strings.TrimSuffix(file.Path, " (deleted)")
		if file.Misaligned {
			sentences = append(sentences, fmt.Sprintf("Link %s with %s.", path.Base(file.Path), linkerFlag(file, page)))
		}
		if file.LargeCache == results.Ineligible || strings.HasPrefix(file.Path, "/memfd:") {
			uncachable = append(uncachable, path.Base(file.Path))
		} else {
			cachable = append(cachable, file)
		}
	}
	if len(uncachable) > 0 {
		sentences = append(sentences, fmt.Sprintf("Run %s from a copy on a tmpfs that is mounted with huge=always, "+
			"or on ext4 from Linux 6.16, or on XFS.", strings.Join(uncachable, ", ")))
	}
	if len(cachable) == 0 {
		return Sentences(sentences...), ""
	}
	install, command := toInstall(cachable, page)
	return Sentences(append(sentences, install)...), command
}

// toInstall gives no command for a file whose path is not known, as in the output of pmap.
func toInstall(files []results.TextFile, page results.Size) (steps, command string) {
	var names, paths []string
	var where, filesystem string
	for _, file := range files {
		names = append(names, path.Base(file.Path))
		if path.IsAbs(file.Path) {
			paths = append(paths, text.QuoteOnOneLine(file.Path))
		}
		if file.InContainer {
			where = " inside its container"
		}
		if file.LargeCache == "" {
			filesystem = ", on a filesystem with large folios (XFS, or ext4 from Linux 6.16)"
		}
	}
	steps = fmt.Sprintf("As the owner, replace %s%s with a copy made in writes of %s%s. "+
		"That lasts only while it stays cached, so repeat it before each start",
		strings.Join(names, ", "), where, page, filesystem)
	if len(paths) < len(files) {
		return steps + ".", ""
	}
	// The file is replaced in one step, and only by a whole copy that is on the disk.
	return steps + ":", fmt.Sprintf(`for f in %s; do t=$(mktemp "$f.XXXXXX") && dd if="$f" of="$t" bs=%s conv=fsync && `+
		`cp --attributes-only --preserve=all "$f" "$t" && mv "$t" "$f" || rm -f "$t"; done`, strings.Join(paths, " "), page)
}

// linkerFlag aligns a file's segments to the page.
func linkerFlag(file results.TextFile, page results.Size) string {
	if file.IsGo {
		// The first is for Go's own linker, and the second for the system's, which Go calls for some builds with cgo.
		return fmt.Sprintf("-ldflags='-R=%#x -extldflags=-Wl,-z,max-page-size=%#[1]x'", uint64(page))
	}
	return fmt.Sprintf("-Wl,-z,max-page-size=%#x", uint64(page))
}

// WhyNotCopied words a file's obstacle, as a clause.
func WhyNotCopied(file results.TextFile, page results.Size) string {
	name := path.Base(file.Path)
	switch file.NotCopied {
	case results.TooLittleText:
		return fmt.Sprintf("%s has only %s of code, in which no whole %s page lies", name, file.Bytes.Rounded(), page)
	case results.ImmovableText:
		return fmt.Sprintf("%s is misaligned beyond what a copy can mend; link it with %s", name, linkerFlag(file, page))
	case results.PrivilegedFile:
		return name + " is setuid or setgid, or has capabilities, and a copy would run without those rights"
	}
	return name + " cannot be read, or is not a 64-bit ELF file"
}
