package contract

import (
	"os"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/solaris"
)

// The real checks show only that the back end of this host has every method.
var _ kernel = solaris.System{}

func TestEveryJudgementOnRightAndWrongObservations(t *testing.T) {
	observations := []Observation{success, locked, notLocked, partly, yes, no, eagain, ebusy, einval, enomem, eperm, "",
		"input/output error"}
	for _, check := range Checks() {
		documented := check.Documented()
		right := documented["CX/UX"]
		for _, manual := range []string{"SmartOS", "Interix", "illumos"} {
			if stated, states := documented[manual]; states {
				right = stated
			}
		}
		wrongStatus := map[bool]Status{true: Fail, false: Differs}[check.Relied]
		if right == "" || check.Judge(right) != Pass {
			t.Errorf("%s: the documented %q is judged %s", check.Name, right, check.Judge(right))
		}
		for _, wrong := range observations {
			if wrong != right && check.Judge(wrong) != wrongStatus {
				t.Errorf("%s: %q is judged %s, want %s", check.Name, wrong, check.Judge(wrong), wrongStatus)
			}
		}
	}
}

func TestTheManualNamesEveryCheck(t *testing.T) {
	manual, err := os.ReadFile("../../docs/memcntl.md")
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for _, check := range Checks() {
		if seen[check.Name] || !strings.Contains(string(manual), "`"+check.Name+"`") {
			t.Errorf("%s is repeated, or missing from docs/memcntl.md", check.Name)
		}
		seen[check.Name] = true
	}
}
