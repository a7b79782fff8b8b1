//go:build gc

package main

import (
	"strings"
	"testing"
)

func TestABareNumberGetsItsLikelyUnit(t *testing.T) {
	for _, test := range []struct{ flag, text, want string }{
		{"shared", "8192", "8192M?"},
		{"shared", "32x2@thp:2M", "32G?"},
		{"private", "10", "10M?"},
		{"ram", "64", "64G?"},
		{"ram", "65536", "65536M?"},
		{"ram", "65536000", "65536000K?"},
		{"shared", "8589934592", ""},
		{"shared", "8192B", ""},
		{"shared", "8G", ""},
	} {
		got := doubtOfUnit(test.flag, test.text)
		if !strings.HasSuffix(got, test.want) || (got == "") != (test.want == "") {
			t.Errorf("--%s %s: %q, want %q", test.flag, test.text, got, test.want)
		}
	}
}
