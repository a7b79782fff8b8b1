package planning

import (
	"slices"
	"testing"
)

func TestLargePlansGetMoreRounds(t *testing.T) {
	if got := []int{roundsFor(600), roundsFor(601), roundsFor(5000)}; !slices.Equal(got, []int{10, 11, 12}) {
		t.Errorf("rounds = %v", got)
	}
}
