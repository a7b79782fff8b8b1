// Package grub reads the kernel's command line from /etc/default/grub, which is a shell script. Start at [Pending].
// It is apart from package boot so that only those who need a shell's parser link one.
package grub

import (
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
)

// Pending returns the parameters about large pages that the scripts give, if they differ from those of this boot.
// It is nil if they are the same, or if the scripts set no command line. The scripts are read in order, and never run.
func Pending(scripts []boot.Script, booted []string) (*[]string, error) {
	if len(scripts) == 0 {
		return nil, nil
	}
	variables, err := assignments(scripts)
	if err != nil {
		return nil, err
	}
	always, setsAlways := variables["GRUB_CMDLINE_LINUX"]
	usual, setsUsual := variables["GRUB_CMDLINE_LINUX_DEFAULT"]
	parameters := append([]string{}, boot.Parameters(unquoted.Replace(always+" "+usual))...)
	isSame := strings.Join(parameters, " ") == unquoted.Replace(strings.Join(booted, " "))
	if isSame || !setsAlways && !setsUsual {
		return nil, nil
	}
	return &parameters, nil
}

// unquoted drops a second level of quoting, which is meant for GRUB's own script or for the kernel.
var unquoted = strings.NewReplacer(`"`, "", "'", "", `\`, "")
