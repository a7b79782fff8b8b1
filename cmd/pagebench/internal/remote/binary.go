package remote

import (
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

// programFor returns the build to send to a host, or nil if its installed pagebench is to be used.
func (h Host) programFor(platform Platform) ([]byte, error) {
	self, err := os.Executable()
	fits := err == nil && platform.OS == runtime.GOOS && platform.Arch == runtime.GOARCH
	if fits && isStatic(self) {
		return os.ReadFile(self)
	}
	name := "pagebench-" + platform.OS + "-" + platform.Arch
	for _, dir := range h.Binaries {
		if program, err := os.ReadFile(filepath.Join(dir, name)); !errors.Is(err, os.ErrNotExist) {
			return program, err
		}
	}
	switch {
	case fits: // It needs a libc like this one; the far side tries it, and falls back.
		return os.ReadFile(self)
	case platform.Installed:
		return nil, nil
	}
	return nil, fmt.Errorf("the host is %s/%s and has no pagebench; "+
		"install it there, or put a build for it named %s in one of %q",
		platform.OS, platform.Arch, name, h.Binaries)
}

func isStatic(path string) bool {
	program, err := elf.Open(path)
	if err != nil {
		return false
	}
	defer program.Close()
	return program.Section(".interp") == nil
}
