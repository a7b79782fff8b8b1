// Package output makes the files that the commands write, without harming any that exist.
// Start at [Guard].
package output

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

func cannotWrite(path string, err error) error {
	var pathError *os.PathError
	if errors.As(err, &pathError) {
		err = pathError.Err
	}
	return fmt.Errorf("cannot write %s: %w; choose another place with -o", path, err)
}

// special reports whether the path is a device or a pipe, which is written to and never replaced.
func special(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

func isEmpty(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() == 0
}

// Guard makes the files of one command.
type Guard struct {
	// Inputs are the files that the command reads; "-" is standard input. A folder stands for every file beneath it.
	Inputs []string
	// Commands is the text of the commands that it runs. They may reach a file through PATH or a variable,
	// so any file but a run file counts as an input if its name stands in there.
	Commands string
	// IsPrivate means that only the owner may read the files, as they have a user's command line.
	// It may still be set while a report is being written.
	IsPrivate bool
}

const privateMode = 0o600

// refuseInput fails if the path leads to one of the inputs, by whatever name or link.
func (g *Guard) refuseInput(path string) error {
	target, err := filepath.EvalSymlinks(path)
	if err != nil || special(path) {
		return nil //nolint:nilerr // There is no file that could be lost.
	}
	refusal := fmt.Errorf("%s is an input of this command, and the output would destroy it; choose another name", path)
	if strings.Contains(g.Commands, filepath.Base(target)) && !isRunFile(target) && !isEmpty(target) {
		return refusal
	}
	places := withFolders(target)
	for _, input := range g.Inputs {
		info, err := os.Stat(input)
		if input == "-" {
			info, err = os.Stdin.Stat()
		}
		for _, place := range places {
			if err == nil && os.SameFile(info, place) {
				return refusal
			}
		}
	}
	return nil
}

// withFolders describes a file, and each folder above it.
func withFolders(path string) (places []os.FileInfo) {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		if info, err := os.Stat(path); err == nil {
			places = append(places, info)
		}
	}
	return places
}

// CreateRunFile opens a run file that does not exist yet. With overwrite it may replace any file but an input.
func (g *Guard) CreateRunFile(path string, overwrite bool) (*os.File, error) {
	ending := strings.ToLower(filepath.Ext(path))
	switch {
	case path != "" && os.IsPathSeparator(path[len(path)-1]):
		return nil, fmt.Errorf("there is no folder %s; make it first", path)
	case ending == ".html" || ending == ".csv" || ending == ".md":
		return nil, fmt.Errorf("-o names the run file, which is JSON Lines; "+
			"call it *.jsonl, and make %s from it with `pagebench report`", path)
	}
	if err := g.refuseInput(path); err != nil {
		return nil, err
	}
	flags := os.O_WRONLY | os.O_CREATE | os.O_EXCL
	if overwrite || special(path) {
		flags = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	}
	file, err := os.OpenFile(path, flags, 0o666)
	switch {
	case errors.Is(err, os.ErrExist):
		return nil, fmt.Errorf("%s exists; choose another name, or overwrite it with --force", path)
	case err != nil:
		return nil, cannotWrite(path, err)
	}
	if g.IsPrivate && !special(path) {
		_ = file.Chmod(privateMode) // Not every filesystem has modes.
		giveToSudoUser(file)
	}
	return file, nil
}

// giveToSudoUser lets the user who typed sudo read a private file.
func giveToSudoUser(file *os.File) {
	user, userErr := strconv.Atoi(os.Getenv("SUDO_UID"))
	group, groupErr := strconv.Atoi(os.Getenv("SUDO_GID"))
	if os.Geteuid() == 0 && userErr == nil && groupErr == nil {
		_ = file.Chown(user, group) // Not every filesystem has owners.
	}
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

// SafeName turns any text into part of a file's name.
func SafeName(text string) string {
	return fmt.Sprintf("%.64s", unsafeInName.ReplaceAllString(text, "_"))
}

// IsFolder reports whether the path is an existing folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// unusedStem returns a dated name in dir that neither a run file nor a page has.
func unusedStem(dir, subject string) string {
	stem := filepath.Join(dir, "pagebench-"+SafeName(subject)+time.Now().Format("-20060102-150405"))
	name := stem
	for attempt := 2; ; attempt++ {
		_, pageErr := os.Lstat(name + ".html")
		_, runErr := os.Lstat(name + ".jsonl")
		if pageErr != nil && runErr != nil {
			return name
		}
		name = fmt.Sprintf("%s-%d", stem, attempt)
	}
}

// NewPageName returns an unused name for a page in the current folder.
func NewPageName(subject string) string { return unusedStem("", subject) + ".html" }

// NewRunFile makes a run file with a new name in dir, or in the current folder if that is empty.
func (g *Guard) NewRunFile(dir, host string) (*os.File, error) {
	return g.CreateRunFile(unusedStem(dir, host)+".jsonl", false)
}

// Write gives the content to stdout if path is empty or "-". A file is written beside its place and
// then moved in, so that a failure leaves the earlier one whole. An input or a run file is never replaced.
func (g *Guard) Write(path string, stdout io.Writer, content func(io.Writer) error) error {
	switch {
	case path == "" || path == "-":
		return buffered(stdout, content)
	case special(path):
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return cannotWrite(path, err)
		}
		return fill(file, path, content)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if isRunFile(path) {
		return fmt.Errorf("%s is a run file, and a report would destroy it; choose another name", path)
	}
	if err := g.refuseInput(path); err != nil {
		return err
	}
	return g.replace(path, content)
}

func (g *Guard) replace(path string, content func(io.Writer) error) error {
	draft := filepath.Join(filepath.Dir(path), fmt.Sprintf(".pagebench-%d-%d", os.Getpid(), time.Now().UnixNano()))
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return cannotWrite(path, err)
	}
	defer os.Remove(draft)
	mode := usualMode(path, draft)
	_ = file.Chmod(privateMode) // Whether it is private is known only at the end. Not every filesystem has modes.
	err = fill(file, path, func(w io.Writer) error {
		err := content(w)
		if g.IsPrivate {
			giveToSudoUser(file)
		} else {
			_ = file.Chmod(mode)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := os.Rename(draft, path); err != nil {
		return cannotWrite(path, err)
	}
	return nil
}

// usualMode is that of the file that is replaced, or else the one that the umask gave to the draft.
func usualMode(replaced, draft string) os.FileMode {
	for _, path := range []string{replaced, draft} {
		if info, err := os.Stat(path); err == nil {
			return info.Mode().Perm()
		}
	}
	return privateMode
}

func fill(file *os.File, path string, content func(io.Writer) error) error {
	err := buffered(file, content)
	closeErr := file.Close()
	if err == nil {
		err = closeErr
	}
	var pathError *os.PathError
	if errors.As(err, &pathError) && pathError.Path == file.Name() {
		return cannotWrite(path, err)
	}
	return err
}

func buffered(w io.Writer, content func(io.Writer) error) error {
	buffer := bufio.NewWriter(w)
	if err := content(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}
