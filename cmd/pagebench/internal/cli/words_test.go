package cli

import (
	"slices"
	"strings"
	"testing"
)

func TestSplitWords(t *testing.T) {
	got, err := SplitWords(` ssh  -F 'my config' -o"A=b c" '' $HOME\ `)
	if want := []string{"ssh", "-F", "my config", "-oA=b c", "", `$HOME\`}; !slices.Equal(got, want) || err != nil {
		t.Errorf("%q, %v", got, err)
	}
}

func FuzzArguments(f *testing.F) {
	f.Add(`ssh -o "a b" 5%`)
	f.Fuzz(func(t *testing.T, text string) {
		if words, _ := SplitWords(text); !strings.ContainsAny(text, `'"`) && len(words) != len(strings.Fields(text)) {
			t.Errorf("%q", words)
		}
		var share float64
		if Percent(&share, "").Set(text) == nil && !(share >= 0 && share <= 100) {
			t.Errorf("%q is a share of %g", text, share)
		}
		_ = Names("name", "", []string{"heap"}, func(string) {}).Set(text)
	})
}
