package bench

import (
	"context"
	"encoding/json"
	"errors"
	"io"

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

// Measure runs on the host and streams its run file into file, in whole lines. Of Progress, Last is
// not set; warn gets what would be a warning there. If the connection drops or the context ends,
// the host puts its settings back, ends its processes and removes the copy. progress and warn may be nil.
func (r Remote) Measure(ctx context.Context, options Options, file io.Writer, progress func(Progress), warn func(string)) error {
	if err := r.Check(); err != nil {
		return err
	}
	if file == nil {
		return errors.New("the run needs a file, since nothing else of it is kept")
	}
	if progress == nil {
		progress = func(Progress) {}
	}
	if warn == nil {
		warn = func(string) {}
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
			var received message
			err := json.Unmarshal([]byte(line), &received)
			switch {
			case err != nil: // A later version may say more.
			case received.BadOption != nil:
				refusal = received.BadOption
			case received.Warning != "":
				warn(received.Warning)
			case received.Total > 0 && received.Done >= 0 && received.Done <= received.Total:
				progress(Progress{Done: received.Done, Total: received.Total, Remaining: received.Remaining})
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
