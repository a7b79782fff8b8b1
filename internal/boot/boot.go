// Package boot knows the places that set large pages at each boot: the kernel's command line, sysctl.d, tmpfiles.d
// and tuned. It reads and writes their text, and makes no system call.
//
// [Differences] says what the next boot will change, and [Lasting] how to keep a setting.
package boot

import (
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

const sysctlDir = "/proc/sys/"

// SysctlFile returns the file of a name such as vm.nr_hugepages.
func SysctlFile(name string) string { return sysctlDir + strings.ReplaceAll(name, ".", "/") }

// SysctlName returns the name by which sysctl reaches a file, or "" if it cannot.
func SysctlName(file string, host results.Host) string {
	pool, isPool := hugetlb.SetBy(file)
	if isPool && pool == (hugetlb.Pool{Page: host.DefaultPoolBytes, Node: hugetlb.WholeHost}) {
		file = hugetlb.DefaultFile
	}
	if !strings.HasPrefix(file, sysctlDir) {
		return ""
	}
	return strings.ReplaceAll(strings.TrimPrefix(file, sysctlDir), "/", ".")
}

func isAboutLargePages(file string) bool {
	isKernels := strings.HasPrefix(file, "/sys/") && !strings.HasPrefix(file, "/sys/fs/") || strings.HasPrefix(file, sysctlDir)
	return isKernels && strings.Contains(file, "huge")
}

// TmpfilesLine returns the line of tmpfiles.d that makes the setting.
func TmpfilesLine(setting results.Setting) string {
	return "w " + setting.File + " - - - - " + setting.Value
}

// Lasting says how to keep the writes over a reboot, as a clause such as "vm.nr_hugepages=8 in /etc/sysctl.d makes it last".
func Lasting(host results.Host, writes ...results.Setting) string {
	if len(writes) == 1 {
		return lastingForm(host, writes[0]) + " makes it last"
	}
	return everyLasting
}

// everyLasting is a clause that holds for any number of writes.
const everyLasting = `a "w" line for each in /etc/tmpfiles.d makes them last`

// teeCommand matches [results.Setting.Command], also with several files.
var teeCommand = regexp.MustCompile(`echo (\S+) \| sudo tee((?: /\S+)+)`)

// writesIn returns the settings of large pages that a printed command makes.
func writesIn(command string) (writes []results.Setting) {
	for _, found := range teeCommand.FindAllStringSubmatch(command, -1) {
		for _, file := range strings.Fields(found[2]) {
			if isAboutLargePages(file) {
				writes = append(writes, results.Setting{File: file, Value: found[1]})
			}
		}
	}
	return writes
}

// Until says how long the writes hold, as in "until a reboot (vm.nr_hugepages=8 in /etc/sysctl.d makes it last)".
func Until(host results.Host, writes ...results.Setting) string {
	return untilReboot(Lasting(host, writes...))
}

// UntilForMount is [Until] for the options of a mount.
func UntilForMount() string { return untilReboot("the same options in /etc/fstab make it last") }

// UntilFor is [Until] for a command from a run file, which does not keep the writes. Use it for no other.
// It is empty if the command makes no setting of the host.
func UntilFor(host results.Host, command string) string {
	switch {
	case strings.Contains(command, "sudo mount "):
		return UntilForMount()
	case len(writesIn(command)) == 0:
		return ""
	case strings.Contains(command, "{"): // The shell makes several files of that.
		return untilReboot(everyLasting)
	}
	return Until(host, writesIn(command)...)
}

func untilReboot(lasting string) string { return "until a reboot (" + lasting + ")" }

func lastingForm(host results.Host, write results.Setting) string {
	const onCommandLine = " on the kernel's command line"
	if name := SysctlName(write.File, host); name != "" {
		return name + "=" + write.Value + " in /etc/sysctl.d"
	}
	if write.File == thp.SettingsDir+thp.Private.TopKey() {
		return TopParameter(thp.Private, thp.Mode(write.Value)) + onCommandLine
	}
	if pool, isPool := hugetlb.SetBy(write.File); isPool && pool.Node == hugetlb.WholeHost {
		return SizeParameter + "=" + pool.Page.String() + " " + CountParameter + "=" + write.Value + onCommandLine
	}
	return `a "w" line in /etc/tmpfiles.d`
}
