package remote

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"time"
)

// Accept is the far end of Host.Run. It returns the request, a function that sends a one-line message,
// and a context that ends when the other side closes the connection or falls silent.
func Accept(ctx context.Context, input io.Reader, messages io.Writer) (context.Context, []byte, func(string), error) {
	ctx, cancel := context.WithCancel(ctx)
	lines := bufio.NewReader(input)
	request, err := lines.ReadBytes('\n')
	if err != nil {
		cancel()
		return ctx, nil, nil, fmt.Errorf("no request came; this command is the far end of `run --host` (%w)", err)
	}
	send := func(message string) { fmt.Fprintln(messages, mark, message) }
	go func() {
		defer cancel()
		for watchdog := time.AfterFunc(silenceTimeout, cancel); ; watchdog.Reset(silenceTimeout) {
			if _, err := lines.ReadByte(); err != nil {
				return
			}
			send("")
		}
	}()
	return ctx, request, send, nil
}
