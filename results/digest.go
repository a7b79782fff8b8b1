package results

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
)

// Digest identifies a run by its content. Its value may change between releases, so do not store it.
type Digest [sha256.Size]byte

// Digest is the same for all copies of a run, whatever their files' names, compression or encoding.
func (r *Run) Digest() Digest {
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
	var digest Digest
	hash.Sum(digest[:0])
	return digest
}
