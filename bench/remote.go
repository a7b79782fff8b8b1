package bench

import (
	"context"
	"debug/elf"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/pagebench/pagebench/bench/internal/remote"
)

// Remote is another host, reached through ssh. All that it needs is a POSIX shell.
type Remote struct {
	Destination string
	SSH         []string // the command and its options; ssh if empty
	// Binaries lists the folders to search for pagebench-OS-ARCH. Without one for the host's
	// platform, the calling program is sent if it fits, which must then be the pagebench command.
	// Otherwise the host's installed pagebench is used.
	Binaries []string
}

func (r Remote) host() remote.Host {
	if len(r.SSH) == 0 {
		r.SSH = []string{"ssh", "-T"} // A terminal would mangle the copy.
	}
	return remote.Host{Destination: r.Destination, SSH: r.SSH}
}

// Check refuses, with an *[OptionError], a destination that could pass for an option or for shell text.
func (r Remote) Check() error {
	if err := r.host().Check(); err != nil {
		return badOption("--host", "%v", err)
	}
	return nil
}

// requestExtras follows the options on the request's line. An older far end refuses an option that
// it does not know, but never reads this, and so runs its fixed count of rounds.
type requestExtras struct {
	StopWhenDecided bool
}

func encodeRequest(options Options) ([]byte, error) {
	request, err := json.Marshal(options)
	if err != nil {
		return nil, err
	}
	extras, err := json.Marshal(requestExtras{StopWhenDecided: options.Undecided != nil})
	return append(request, extras...), err
}

// message is what the far side says beside the run file.
type message struct {
	Done, Total int           `json:",omitempty"`
	Remaining   time.Duration `json:",omitempty"`
	Warning     string        `json:",omitempty"`
	BadOption   *OptionError  `json:",omitempty"`
}

// Measure runs on the host and streams its run file into file, in whole lines. Of Progress, Last is
// not set; warn gets what would be a warning there. If the connection drops or the context ends,
// the host puts its settings back, ends its processes and removes the copy.
func (r Remote) Measure(ctx context.Context, options Options, file io.Writer, progress func(Progress), warn func(string)) error {
	if err := r.Check(); err != nil {
		return err
	}
	request, err := encodeRequest(options)
	if err != nil {
		return err
	}
	platform, err := r.host().Probe(ctx)
	var program []byte
	if err == nil {
		program, err = r.programFor(platform)
	}
	var refusal *OptionError
	if err == nil {
		err = r.host().Run(ctx, program, request, file, func(line string) {
			var said message
			err := json.Unmarshal([]byte(line), &said)
			switch {
			case err != nil: // A later version may say more.
			case said.BadOption != nil:
				refusal = said.BadOption
			case said.Warning != "":
				warn(said.Warning)
			case said.Total > 0 && said.Done >= 0 && said.Done <= said.Total:
				progress(Progress{Done: said.Done, Total: said.Total, Remaining: said.Remaining})
			}
		})
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case refusal != nil:
		return refusal
	}
	return err
}

// programFor returns nothing if the installed pagebench is to be used.
func (r Remote) programFor(platform remote.Platform) ([]byte, error) {
	self, err := os.Executable()
	fits := err == nil && platform.OS == runtime.GOOS && platform.Arch == runtime.GOARCH
	if fits && isStatic(self) {
		return os.ReadFile(self)
	}
	name := "pagebench-" + platform.OS + "-" + platform.Arch
	for _, dir := range r.Binaries {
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
	return nil, fmt.Errorf("the host is %s/%s and has no pagebench; install it there, or put a build for it named %s in one of %q",
		platform.OS, platform.Arch, name, r.Binaries)
}

func isStatic(path string) bool {
	program, err := elf.Open(path)
	if err != nil {
		return false
	}
	defer program.Close()
	return program.Section(".interp") == nil
}
