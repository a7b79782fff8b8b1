// Package copies shows a program private copies of its code, under the names of the real files.
// The copies are on a tmpfs in a mount namespace, so nobody else sees them, and they end with the last process in it.
// Start at [Obstacle], which says whether a file can be copied, and [Mount].
package copies

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/results"
)

// Set is the copies for one run.
type Set struct {
	Paths     []string
	LargePage results.Size
	// IsLarge says how they are cached. Their content is the same either way.
	IsLarge bool
}

// Memory is the most that the copies take.
func (s Set) Memory() (total results.Size) {
	for _, path := range s.Paths {
		if l, obstacle := layoutOfFile(path, s.LargePage); obstacle == "" {
			total += l.memory()
		}
	}
	return total
}

// Obstacle says why a copy of the file could not have its code on pages of that size, or is empty.
func Obstacle(path string, largePage results.Size) results.CopyObstacle {
	if IsPrivileged(path) {
		return results.PrivilegedFile
	}
	_, obstacle := layoutOfFile(path, largePage)
	return obstacle
}

func layoutOfFile(path string, largePage results.Size) (layout, results.CopyObstacle) {
	source, err := os.Open(path)
	if err != nil {
		return layout{}, results.UnreadableFile
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return layout{}, results.UnreadableFile
	}
	return layoutOf(source, results.Size(info.Size()), largePage)
}

// IsPrivileged reports whether the file gives its process rights that the user does not have.
func IsPrivileged(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (info.Mode()&(os.ModeSetuid|os.ModeSetgid) != 0 || hasCapabilities(path))
}

// IsScript reports whether the file starts with the name of an interpreter.
func IsScript(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start := make([]byte, 2)
	_, err = io.ReadFull(file, start)
	return err == nil && string(start) == "#!"
}

// NoNamespace explains why a process or a thread could not get the namespace for its copies.
func NoNamespace(cause error) error {
	const problem = "the copies need a mount namespace, and the kernel refused one"
	if _, err := os.Stat("/proc/self/ns/mnt"); err != nil || errors.Is(cause, syscall.EINVAL) && os.Geteuid() == 0 {
		return fmt.Errorf("%s (%w); it was built without them, or this is a chroot", problem, cause)
	}
	if os.Geteuid() == 0 {
		return fmt.Errorf("%s (%w); in a container, add the capability SYS_ADMIN", problem, cause)
	}
	for _, forbidding := range []string{
		"user.max_user_namespaces=0", "kernel.unprivileged_userns_clone=0", "kernel.apparmor_restrict_unprivileged_userns=1",
	} {
		name, value, _ := strings.Cut(forbidding, "=")
		content, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/")) // Most kernels have only the first.
		if strings.TrimSpace(string(content)) == value {
			return fmt.Errorf("%s to an ordinary user (%s); run it as root", problem, forbidding)
		}
	}
	return fmt.Errorf("%s to an ordinary user (%w); run it as root, and in a container add the capability SYS_ADMIN",
		problem, cause)
}
