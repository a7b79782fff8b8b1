package solaris

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Native returns the running system.
func Native() System {
	return System{
		Libc:     libc{},
		OS:       runtime.GOOS,
		Arch:     runtime.GOARCH,
		Order:    vm.NativeOrder(),
		ReadProc: readProc,
		ListProc: listProc,
		ReadLink: os.Readlink,
		Output:   output,
		Poke:     vm.Poke,
	}
}

// readProc takes the file in one read, because each read builds it anew.
func readProc(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	size := 4 << 10
	if strings.HasSuffix(path, "xmap") {
		size = 256 << 10 // A second try would stall the process again.
	}
	for ; ; size *= 4 {
		content := make([]byte, size)
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return nil, err
		}
		length, err := file.Read(content)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if length < size {
			return content[:length], nil
		}
	}
}

// listProc does not ask for each entry's type, which would take a call for every process on the host.
func listProc() []string {
	folder, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer folder.Close()
	names, _ := folder.Readdirnames(0) // Those that were read are still of use.
	return names
}

func output(words ...string) (string, error) {
	command := exec.Command(words[0], words[1:]...)
	command.Env = append(os.Environ(), "LC_ALL=C")
	printed, err := command.Output()
	return string(printed), err
}

// These are what dlsym takes to find the newer getpagesizes.
//
//nolint:unused // The gc build for illumos links that function directly; the other builds use these.
var (
	anyLibrary = ^uintptr(1) // RTLD_DEFAULT, which is -2
	newerName  = []byte("getpagesizes2\x00")
)

// firstSize is null for an empty list, which asks for the number of sizes.
func firstSize(sizes []results.Size) *results.Size {
	if len(sizes) == 0 {
		return nil
	}
	return &sizes[0]
}
