package grub

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/boot"
)

func pending(booted string, texts ...string) string {
	var scripts []boot.Script
	for _, text := range texts {
		scripts = append(scripts, boot.Script{File: "grub", Text: text})
	}
	parameters, err := Pending(scripts, strings.Fields(booted))
	switch {
	case err != nil:
		return err.Error()
	case parameters == nil:
		return "no change"
	}
	return fmt.Sprint(*parameters)
}

func TestTheScriptIsReadAsAShellReadsIt(t *testing.T) {
	const linux = "GRUB_CMDLINE_LINUX="
	for _, c := range []struct{ booted, script, want string }{
		{"", linux + `"quiet"`, "no change"},
		{"", linux + `"quiet" # was hugepages=512`, "no change"},
		{"hugepages=512", linux + `"quiet" # was hugepages=512`, "[]"},
		{"hugepages=512", "# " + linux + `"quiet"`, "no change"},
		{"", linux + "\"hugepagesz=1G \\\n  hugepages=4\"", "[hugepagesz=1G hugepages=4]"},
		{"", linux + "'hugepagesz=1G\nhugepages=4'", "[hugepagesz=1G hugepages=4]"},
		{"", "pages=8\nexport " + linux + `"hugepages=${pages}"`, "[hugepages=8]"},
		{"", linux + "quiet\n" + `GRUB_CMDLINE_LINUX+=" hugepages=8"`, "[hugepages=8]"},
		{"", "GRUB_CMDLINE_LINUX_DEFAULT=hugepages=2\n" + linux + "hugepagesz=1G", "[hugepagesz=1G hugepages=2]"},
		{"", "GRUB_DISTRIBUTOR=`lsb_release -i -s || echo Debian`\n" + linux + "\nexport GRUB_CMDLINE_LINUX", "no change"},
		{"thp_anon=16K:always;32K:never", linux + `"thp_anon=16K:always\;32K:never"`, "no change"},
		{`hugepages="8"`, linux + `"hugepages=\"8\""`, "no change"},
		{"", linux + `"hugepages=8`, "grub:1:20: reached EOF without closing quote `\"`"},
	} {
		if got := pending(c.booted, c.script); got != c.want {
			t.Errorf("%q after a boot with %q: got %s, want %s", c.script, c.booted, got, c.want)
		}
	}
}

func TestALaterScriptAddsToAnEarlierOne(t *testing.T) {
	got := pending("", `GRUB_CMDLINE_LINUX="hugepages=8"`, `GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX transparent_hugepage=never"`)
	if got != "[hugepages=8 transparent_hugepage=never]" {
		t.Error(got)
	}
}

func TestNoCommandIsRun(t *testing.T) {
	t.Chdir(t.TempDir())
	got := pending("", "touch a\nX=<(touch b)\nGRUB_CMDLINE_LINUX=\"$(touch c) hugepages=1\"")
	if made, _ := os.ReadDir("."); got != "[hugepages=1]" || len(made) > 0 {
		t.Error(got, made)
	}
}

func FuzzGrub(f *testing.F) {
	f.Add("a=1\nexport GRUB_CMDLINE_LINUX=\"hugepagesz=1G hugepages=${a:-2} \\\n$(id)\" # hugepages=3")
	f.Fuzz(func(t *testing.T, text string) {
		parameters, _ := Pending([]boot.Script{{Text: text}}, nil)
		if parameters != nil && len(boot.Parameters(strings.Join(*parameters, " "))) != len(*parameters) {
			t.Errorf("not all of %q are about large pages", *parameters)
		}
	})
}
