package usage

import (
	"errors"
	"fmt"
	"testing"
)

func TestOnlyATypedErrorIsWordedInFlags(t *testing.T) {
	typed := fmt.Errorf("db1: %w", &Error{Problem: "no pool; ", InGo: "set Demand.Pages", InFlags: "give --pages"})
	if got := typed.Error(); got != "db1: no pool; set Demand.Pages" {
		t.Errorf("in Go: %s", got)
	}
	if got := InFlags(typed); got != "db1: no pool; give --pages" {
		t.Errorf("in flags: %s", got)
	}
	if got := InFlags(errors.New("cannot open Demand.Pages")); got != "cannot open Demand.Pages" {
		t.Errorf("outside text was rewritten: %s", got)
	}
}
