package text

import (
	"bufio"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestEveryKindOfLineEnd(t *testing.T) {
	lines := bufio.NewScanner(iotest.OneByteReader(strings.NewReader("a\nb\r\nc\rd\r\r\n\ne\r\rf")))
	lines.Split(ScanLines)
	var got []string
	for lines.Scan() {
		got = append(got, lines.Text())
	}
	if !slices.Equal(got, []string{"a", "b", "c", "d", "", "e", "", "f"}) {
		t.Errorf("lines = %q", got)
	}
}
