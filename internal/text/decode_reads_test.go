//go:build gc

package text

import (
	"strings"
	"testing"
)

func TestALongLineIsDecodedInOneRead(t *testing.T) {
	buffer := make([]byte, 1<<20)
	count, err := Decode(strings.NewReader(strings.Repeat("x", 2*len(buffer)))).Read(buffer)
	if count != len(buffer) || err != nil {
		t.Errorf("read %d bytes: %v", count, err)
	}
}
