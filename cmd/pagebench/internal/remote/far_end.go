package remote

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/results"
)

// FarEnd is the far end of [Host.Measure], which runs `pagebench serve-remote`.
type FarEnd struct {
	// Undecided is used if the near end's options have such a function. It may be nil.
	Undecided func(*results.Run) []results.Arm
}

// Serve measures what one request asks for. The streams are the process's own.
func (s FarEnd) Serve(ctx context.Context, stdin io.Reader, stdout, stderr io.Writer) error {
	ctx, request, send, err := accept(ctx, stdin, stderr)
	if err != nil {
		return err
	}
	say := func(sent message) {
		line, _ := json.Marshal(sent) // It holds only numbers and text.
		send(string(line))
	}
	options, err := s.decodeRequest(request)
	if err != nil {
		return err
	}
	err = measure(ctx, options, stdout, say)
	var refusal *bench.OptionError
	if errors.As(err, &refusal) {
		say(message{BadOption: refusal})
	}
	return err
}

func (s FarEnd) decodeRequest(request []byte) (bench.Options, error) {
	var options bench.Options
	decoder := json.NewDecoder(bytes.NewReader(request))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&options); err != nil {
		return options, fmt.Errorf("pagebench %s on the host does not know an option (%w); upgrade it", bench.Version(), err)
	}
	var extras requestExtras
	_ = json.Unmarshal(request[decoder.InputOffset():], &extras) // An older near end sends none.
	options.Sizing = extras.Sizing
	if extras.StopWhenDecided {
		options.Undecided = s.Undecided
	}
	return options, nil
}

func measure(ctx context.Context, options bench.Options, file io.Writer, say func(message)) error {
	session, err := bench.Operator{Say: func(sentence string) { say(message{Warning: sentence}) }}.Open("")
	if session == nil {
		return err
	}
	defer session.Close()
	if err != nil {
		say(message{Warning: err.Error()})
	}
	for _, action := range session.Recovered {
		say(message{Warning: "after a run that was killed: " + action})
	}
	machine, err := bench.Survey(options)
	if err != nil {
		return err
	}
	plan, err := bench.NewPlan(options, machine)
	if err != nil {
		return err
	}
	_, err = session.Measure(ctx, plan, file, func(state bench.Progress) {
		if warning := state.Warning(); warning != "" {
			say(message{Warning: warning})
		}
		say(message{Done: state.Done, Total: state.Total, Remaining: state.Remaining})
	})
	return err
}

// accept returns the request, a function that sends a one-line message,
// and a context that ends when the other side closes the connection or falls silent.
func accept(ctx context.Context, input io.Reader, messages io.Writer) (context.Context, []byte, func(string), error) {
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
