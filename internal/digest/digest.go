// Package digest tells copies of a run from other runs. Start at [Of].
package digest

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"

	"github.com/pagebench/pagebench/results"
)

// Sum identifies a run by its content. Its value may change between releases, so do not store it.
type Sum [sha256.Size]byte

// Of is the same for all copies of a run, whatever their files' names, compression or encoding.
func Of(r *results.Run) Sum {
	content := appendJSON(nil, r.Header)
	for _, trial := range r.Trials {
		for _, sample := range trial.Samples {
			content = appendSample(content, sample)
		}
		trial.Samples = nil
		content = appendJSON(content, trial)
	}
	return sha256.Sum256(content)
}

func appendJSON[Record results.Header | results.Trial](content []byte, record Record) []byte {
	encoded, err := json.Marshal(record)
	if err != nil { // It has a number that is not finite, so it was not read from a file.
		return fmt.Append(content, record)
	}
	return append(content, encoded...)
}

// appendSample avoids JSON, since the samples are most of a run, and writing their numbers as text is slow.
func appendSample(content []byte, s results.Sample) []byte {
	for _, number := range []uint64{math.Float64bits(s.Value), math.Float64bits(s.Obtained), uint64(s.WorkingSetBytes)} {
		content = binary.LittleEndian.AppendUint64(content, number)
	}
	for _, name := range []string{string(s.Workload), string(s.Metric), string(s.Unit), string(s.Evidence), s.Caveat} {
		content = append(append(content, name...), 0)
	}
	return content
}
