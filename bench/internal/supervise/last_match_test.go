package supervise

import (
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// The search skips lines and puts some off. Whatever the pieces in which the output comes, it must agree with a plain one.
func TestTheLastMatchIsThatOfAPlainSearch(t *testing.T) {
	patterns := []string{`qps=(\d+)`, `(?i)QPS=(\d+)`, `^\d+$`, `a|(\d)x`, `(?:qps=)+(\d)`, `(?:qps=)?(\d)`}
	lines := rapid.SliceOfN(rapid.SampledFrom([]string{"qps=1", "qps=22 x", "qps=", "333", "", "a", "4x\r", "text"}), 0, 12)
	rapid.Check(t, func(t *rapid.T) {
		pattern := regexp.MustCompile(rapid.SampledFrom(patterns).Draw(t, "pattern"))
		search := newLastMatch(pattern)
		want := ""
		for _, piece := range rapid.SliceOfN(lines, 0, 4).Draw(t, "pieces") {
			for _, line := range piece {
				if found := pattern.FindStringSubmatch(strings.TrimSuffix(line, "\r")); found != nil {
					want = found[len(found)-1]
				}
			}
			search.add([]byte(strings.Join(piece, "\n") + "\n"))
		}
		if got := search.result(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
