//go:build gc && (linux || solaris)

package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"testing"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/contract"
	"github.com/pagebench/pagebench/results"
)

func TestCheckTriesTheContract(t *testing.T) {
	stdout, _ := expect(t, cli.Done, "check --format json")
	var output struct{ Checks []contract.Result }
	if err := json.Unmarshal([]byte(stdout), &output); err != nil {
		t.Fatal(err)
	}
	host := thisHost(t)
	observed := map[string]string{}
	for _, check := range output.Checks {
		if check.Status != contract.Skipped {
			observed[check.Name] = check.Observed
		}
	}
	if limit := host.Limits.LockedBytes; limit != nil && *limit == 0 && !host.Limits.LockExempt {
		t.Skip("this user cannot lock memory")
	}
	if len(observed) < 30 {
		t.Errorf("only %d checks ran:\n%s", len(observed), stdout)
	}
	// Probes that only echoed the manual would miss where Linux is known to depart from it.
	cases := map[string]string{
		"lock-unaligned":    "success",
		"lock-over-limit":   "ENOMEM",
		"failed-lock":       "locked",
		"lock-unprivileged": "success",
	}
	for name, want := range cases {
		if host.IsLinux() && observed[name] != want {
			t.Errorf("%s: observed %q, want %q", name, observed[name], want)
		}
	}
}

func TestOnlyAFailedCheckIsStatusOne(t *testing.T) {
	cases := map[contract.Status]bool{contract.Pass: false, contract.Differs: false, contract.Skipped: false, contract.Fail: true}
	for status, fails := range cases {
		var exit cli.Exit
		err := presentChecks([]contract.Result{{Name: "x", Status: status}}, "text", cli.Console{Out: io.Discard})
		if (errors.As(err, &exit) && exit.Status == cli.Failed) != fails {
			t.Errorf("%s: %v", status, err)
		}
	}
}

func TestHostListsTheBasePageFirst(t *testing.T) {
	stdout, _ := expect(t, cli.Done, "host --format json")
	var host struct {
		Base  int                `json:"base_page_bytes"`
		Sizes []results.PageSize `json:"page_sizes"`
	}
	err := json.Unmarshal([]byte(stdout), &host)
	if err != nil || host.Base != os.Getpagesize() || string(host.Sizes[0].Pages) != basePages {
		t.Fatalf("%+v, %v", host, err)
	}
	stdout, _ = expect(t, cli.Done, "host")
	for _, size := range host.Sizes {
		contains(t, stdout, string(size.Pages), size.Reason, size.Enable)
		if size.Usable != (size.Reason == "") {
			t.Errorf("%+v", size)
		}
	}
}
