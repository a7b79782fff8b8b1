//go:build integration

package solaris_test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A misspelt symbol links, and would fail only at its first call on a real host.
func TestCrossBuiltBinariesImportTheRightSymbols(t *testing.T) {
	common := strings.Fields("memcntl meminfo mmap munmap mprotect sbrk shmget shmat shmdt shmctl processor_bind " +
		"sysconf getrlimit getrusage statvfs forkx close read _exit")
	for system, own := range map[string][2][]string{
		"illumos": {{"getpagesizes2"}, {"getpagesizes"}},
		"solaris": {{"getpagesizes", "dlsym"}, {"getpagesizes2"}},
	} {
		binary := filepath.Join(t.TempDir(), system)
		build := exec.Command("go", "build", "-o", binary, "../../../cmd/pagebench")
		build.Env = append(os.Environ(), "GOOS="+system, "GOARCH=amd64", "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		file, err := elf.Open(binary)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		symbols, err := file.DynamicSymbols()
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range slices.Concat(common, own[0], own[1]) {
			imported := slices.ContainsFunc(symbols, func(symbol elf.Symbol) bool {
				return symbol.Name == name && symbol.Section == elf.SHN_UNDEF
			})
			if imported == slices.Contains(own[1], name) {
				t.Errorf("%s: %s is imported: %t", system, name, imported)
			}
		}
	}
}
