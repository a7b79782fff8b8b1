// Package remote starts pagebench on another host through ssh.
//
// The commands that the far side's shell sees are the constants of this file. Whatever varies
// travels as data, on standard input.
// Start at [Host] for the near end, and at [FarEnd] for the far end.
package remote

import "strings"

// mark starts each line of the protocol, which a banner or a noisy login script may surround.
const mark = "pagebench-remote:"

const probeScript = `
	s=$(uname -s); m=$(uname -m); o=$(uname -o 2>/dev/null); p=no
	if [ "$s" = SunOS ]; then m=$(isainfo -k); fi
	if command -v pagebench >/dev/null 2>&1; then p=yes; fi
	echo; echo ` + mark + ` "$s" "$m" "$p" "$o"`

// startScript reads a line with a random word and a size, then a program of that size, and runs it.
// With size 0, or if that program cannot run there, it runs the installed one.
//
// dd is the only POSIX tool that reads no further than it is told. A pipe gives it short blocks,
// so it is asked again for the blocks that are still missing, which can never be too many.
const startScript = `
	read word size || exit 1
	d=; p=pagebench; trap "rm -rf \"\$d\"" 0; trap "exit 1" 1 2 13 15
	if [ "$size" -gt 0 ]; then
		for t in "${TMPDIR:-/tmp}" /var/tmp "$HOME"; do
			mkdir -m 700 "$t/pagebench.$word" 2>/dev/null || continue
			d=$t/pagebench.$word; echo : >"$d/probe"; chmod 700 "$d/probe"
			if "$d/probe" 2>/dev/null; then break; fi
			rm -rf "$d"; d=
		done
		if [ -z "$d" ]; then echo "no temporary folder allows programs to run; install pagebench there" >&2; exit 1; fi
		have=0
		while [ $have -lt "$size" ]; do
			dd bs=65536 count=$(((size - have + 65535) / 65536)) >>"$d/pagebench" 2>/dev/null
			now=$(($(wc -c <"$d/pagebench")))
			if [ $now -le $have ]; then echo "the copy stopped early; is $d full?" >&2; exit 1; fi
			have=$now
		done
		chmod 700 "$d/pagebench"
		if "$d/pagebench" --version >/dev/null; then p=$d/pagebench; fi
	fi
	echo; echo ` + mark + ` ready
	"$p" ` + ServeCommand

// ServeCommand is the argument with which pagebench serves the far end. It must never change,
// because the pagebench that is installed there may be of any version.
const ServeCommand = "serve-remote"

// command puts a script on one line and hands it to sh, whatever the login shell is. The scripts
// have no single quote and no exclamation mark, which csh would act on.
func command(script string) string {
	var line strings.Builder
	for _, statement := range strings.Split(strings.TrimSpace(script), "\n") {
		statement = strings.TrimSpace(statement)
		line.WriteString(statement)
		if strings.HasSuffix(statement, "; do") || strings.HasSuffix(statement, "; then") {
			line.WriteString(" ")
		} else {
			line.WriteString("; ")
		}
	}
	return "sh -c '" + line.String() + "exit $?'"
}
