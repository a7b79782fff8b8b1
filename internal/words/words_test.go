package words

import (
	"strings"
	"testing"
)

func TestPercentNeverRoundsUp(t *testing.T) {
	for share, want := range map[float64]string{0.899: "89%", 0.999: "99%", 0.29: "29%", 1: "100%"} {
		if got := Percent(share); got != want {
			t.Errorf("Percent(%g) = %s, want %s", share, got, want)
		}
	}
}

func TestPhrases(t *testing.T) {
	names := []string{"a", "b", "c"}
	for _, test := range []struct{ got, want string }{
		{ExactPercent(0.07), "7%"},
		{ExactPercent(0.12345), "12.345%"},
		{Share(0.00254), "0.25%"},
		{Count(2, "process"), "2 processes"},
		{List(nil, "and"), ""},
		{List(names[:1], "and"), "a"},
		{List(names, "or"), "a, b or c"},
		{Some(names, 3), "a, b and c"},
		{Some(names, 2), "a, b and 1 more"},
		{strings.Join(FirstSentences([]string{"A.", "B.", "C."}, 1), " "), "A. And 2 more."},
	} {
		if test.got != test.want {
			t.Errorf("got %q, want %q", test.got, test.want)
		}
	}
}
