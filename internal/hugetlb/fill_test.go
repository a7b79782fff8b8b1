package hugetlb

import (
	"errors"
	"testing"
)

func TestFillWritesWhileThePoolIsShortAndGrows(t *testing.T) {
	for name, after := range map[string][]int64{ // the pages after each write, of 8 that are wanted
		"at once":              {8},
		"cut short by signals": {1, 2, 8},
		"fragmented":           {5, 5},
		"no page to be had":    {0},
	} {
		writes := 0
		write := func() error {
			writes++
			if writes > len(after) {
				return errors.New("one write too many")
			}
			return nil
		}
		err := Fill(8, write, func() (int64, error) { return after[writes-1], nil })
		if err != nil || writes != len(after) {
			t.Errorf("%s: %d writes, %v", name, writes, err)
		}
	}
}
