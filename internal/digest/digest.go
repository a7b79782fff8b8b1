// Package digest tells copies of a run from other runs. Start at [Of].
package digest

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/pagebench/pagebench/results"
)

// Sum identifies a run by its content. Its value may change between releases, so do not store it.
type Sum [sha256.Size]byte

// Of is the same for all copies of a run, whatever their files' names, compression or encoding.
func Of(r *results.Run) Sum {
	hash := sha256.New()
	encoder := json.NewEncoder(hash)
	// Encoding fails only for a number that is not finite, which a run that was read from a file never has.
	if encoder.Encode(r.Header) != nil {
		fmt.Fprint(hash, r.Header)
	}
	for _, trial := range r.Trials {
		if encoder.Encode(trial) != nil {
			fmt.Fprint(hash, trial)
		}
	}
	var digest Sum
	hash.Sum(digest[:0])
	return digest
}
