package remote

import (
	"encoding/json"
	"time"

	"github.com/pagebench/pagebench/bench"
)

// requestExtras follows the options on the request's line. An older far end refuses an option that
// it does not know, but never reads this, and so runs its fixed count of rounds on one size.
type requestExtras struct {
	StopWhenDecided bool
	Sizing          bench.Sizing `json:",omitempty"`
}

func encodeRequest(options bench.Options) ([]byte, error) {
	request, err := json.Marshal(options)
	if err != nil {
		return nil, err
	}
	extras, err := json.Marshal(requestExtras{StopWhenDecided: options.Undecided != nil, Sizing: options.Sizing})
	return append(request, extras...), err
}

// message is what the far side says beside the run file.
type message struct {
	Done, Total int                `json:",omitempty"`
	Remaining   time.Duration      `json:",omitempty"`
	Warning     string             `json:",omitempty"`
	BadOption   *bench.OptionError `json:",omitempty"`
}
