package text

import (
	"fmt"
	"os/exec"
	"slices"
	"testing"
)

func TestPrintable(t *testing.T) {
	if got := Printable("a\tb\nc\x1b[2J\u202eé\uffff"); got != "a b c\ufffd[2J\ufffdé\ufffd" {
		t.Errorf("Printable = %q", got)
	}
	if got := PrintableLines("a\r\nb\u202e"); got != "a \nb\ufffd" {
		t.Errorf("PrintableLines = %q", got)
	}
}

func TestQuote(t *testing.T) {
	for word, want := range map[string]string{
		"/sys/a-b.c": "/sys/a-b.c", "": "''", "a b": "'a b'", "a$(b)c": "'a$(b)c'", "it's": `'it'\''s'`, "a*b": "'a*b'",
	} {
		if got := Quote(word); got != want {
			t.Errorf("Quote(%q) = %s, want %s", word, got, want)
		}
	}
}

func TestFillCountsCharactersNotBytes(t *testing.T) {
	got := Fill([]string{"µµ", "ab", "c", "toolong", "d"}, 5)
	if want := []string{"µµ ab", "c", "toolong", "d"}; !slices.Equal(got, want) {
		t.Errorf("lines = %q, want %q", got, want)
	}
}

func TestParseList(t *testing.T) {
	for list, want := range map[string]string{"0-2,8": "[0 1 2 8]", "5": "[5]", "": "[]", "3-1": "[]", "0,x": "[]", "-1": "[]"} {
		if got := fmt.Sprint(ParseList(list)); got != want {
			t.Errorf("%q: %s, want %s", list, got, want)
		}
	}
}

func TestAWordOnOneLineReachesTheShellWhole(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no shell")
	}
	for _, word := range []string{"plain", "a b", "-a\n  \"b\" 'c' $d 100% \\n", "\x1b[2J\xff\u202e\t."} {
		quoted := QuoteOnOneLine(word)
		got, err := exec.Command("sh", "-c", "printf %s "+Printable(quoted)).Output()
		if err != nil || string(got) != word {
			t.Errorf("%s gave %q, %v", quoted, got, err)
		}
	}
}

func TestListsAreWrittenAsTheKernelDoes(t *testing.T) {
	for _, list := range []string{"", "7", "0-1", "0-3,8,10-11"} {
		if got := List(ParseList(list)); got != list {
			t.Errorf("%q became %q", list, got)
		}
	}
}
