package remote

import (
	"context"
	"encoding/json"
	"io"

	"github.com/pagebench/pagebench/bench"
)

// Measure runs on the host and streams its run file into file, in whole lines. Of Progress, Last is
// not set; warn gets what would be a warning there. If the connection drops or the context ends,
// the host puts its settings back, ends its processes and removes the copy.
func (h Host) Measure(
	ctx context.Context, options bench.Options, file io.Writer, progress func(bench.Progress), warn func(string),
) error {
	request, err := encodeRequest(options)
	if err != nil {
		return err
	}
	platform, err := h.Probe(ctx)
	var program []byte
	if err == nil {
		program, err = h.programFor(platform)
	}
	var refusal *bench.OptionError
	if err == nil {
		err = h.Run(ctx, program, request, file, func(line string) {
			var received message
			err := json.Unmarshal([]byte(line), &received)
			switch {
			case err != nil: // A later version may say more.
			case received.BadOption != nil:
				refusal = received.BadOption
			case received.Warning != "":
				warn(received.Warning)
			case received.Total > 0 && received.Done >= 0 && received.Done <= received.Total:
				progress(bench.Progress{Done: received.Done, Total: received.Total, Remaining: received.Remaining})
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
