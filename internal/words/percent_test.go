package words

import "testing"

func TestPercentNeverRoundsUp(t *testing.T) {
	for share, want := range map[float64]string{0.899: "89%", 0.999: "99%", 0.29: "29%", 1: "100%"} {
		if got := Percent(share); got != want {
			t.Errorf("Percent(%g) = %s, want %s", share, got, want)
		}
	}
}
