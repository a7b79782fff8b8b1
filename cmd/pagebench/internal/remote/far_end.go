package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/results"
)

// FarEnd is the far end of [Host.Measure], which runs `pagebench serve-remote`.
type FarEnd struct {
	StateDir string // as for [Open]
	// Undecided is used if the near end's [Options] have such a function. It may be nil.
	Undecided func(*results.Run) []results.Arm
}

// Serve measures what one request asks for. The streams are the process's own.
func (s FarEnd) Serve(ctx context.Context, stdin io.Reader, stdout, stderr io.Writer) error {
	ctx, request, send, err := Accept(ctx, stdin, stderr)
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
	err = s.measure(ctx, options, stdout, say)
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

func (s FarEnd) measure(ctx context.Context, options bench.Options, file io.Writer, say func(message)) error {
	session, err := bench.Operator{Say: func(sentence string) { say(message{Warning: sentence}) }}.Open(s.StateDir)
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
