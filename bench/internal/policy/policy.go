// Package policy knows the switches that put an unmodified program on a page size.
// Start at [For].
package policy

import (
	"debug/elf"
	"fmt"
	"os/exec"
	"path"
	"strings"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// Variable tells a script which pages are wanted, so that it can configure a server itself.
const Variable = "PAGEBENCH_PAGES"

// LargestUsual is the largest page that suits any program on illumos and Solaris. A larger one does not fit under
// the stack's usual limit of 8 to 10 MiB.
const LargestUsual = 4 * results.MiB

// mpss is the library that advises a program's heap and stack there.
const mpss = "mpss.so.1"

// Switch is a value for an environment variable. It is added to what the user has there.
type Switch struct {
	Name, Value string
	Separator   string // between the user's value and this; empty if this replaces it
	Library     string // the start of the name of the library that reads it
}

// Policy is how a page size is asked for.
type Policy struct {
	Pages     results.Pages
	Switches  []Switch
	ForbidTHP bool
}

// For returns the policy for a page size that the host has.
func For(pages results.Pages, host results.Host) Policy {
	p := Policy{Pages: pages.Requested()}
	glibc := func(value uint64) Switch {
		return Switch{"GLIBC_TUNABLES", fmt.Sprint("glibc.malloc.hugetlb=", value), ":", "libc.so"}
	}
	jvm := func(flags string) Switch { return Switch{"JAVA_TOOL_OPTIONS", flags, " ", "libjvm"} }
	// mimalloc renamed its switch in 2.1. It takes the pool if there is one, and otherwise advises THP.
	mimalloc := []Switch{
		{"MIMALLOC_ALLOW_LARGE_OS_PAGES", "1", "", "libmimalloc"},
		{"MIMALLOC_LARGE_OS_PAGES", "1", "", "libmimalloc"},
	}
	size := pages.Size()
	switch {
	case p.Pages == results.Default:
	case !host.IsLinux():
		p.Switches = []Switch{{"LD_PRELOAD", mpss, " ", ""}, {"MPSSHEAP", size.String(), "", ""}}
		if size <= LargestUsual {
			p.Switches = append(p.Switches, Switch{"MPSSSTACK", size.String(), "", ""})
		}
	case pages.Mechanism() == results.THP:
		jemalloc := Switch{"MALLOC_CONF", "thp:always", ",", "libjemalloc"}
		p.Switches = []Switch{glibc(1), jemalloc, jvm("-XX:+UseTransparentHugePages")}
		p.Switches = append(p.Switches, mimalloc...)
	case pages.Mechanism() == results.Hugetlb:
		p.Switches = []Switch{glibc(uint64(size)), jvm("-XX:+UseLargePages -XX:LargePageSizeInBytes=" + size.String())}
		p.Switches = append(p.Switches, mimalloc...)
	default:
		p.Switches = []Switch{glibc(0)}
		p.ForbidTHP = true
	}
	return p
}

func lookUp(environment []string, name string) (value string) {
	for _, entry := range environment {
		if strings.HasPrefix(entry, name+"=") {
			value = entry[len(name)+1:]
		}
	}
	return value
}

// switchesIn adds to the switches for an environment. If the user has LD_PRELOAD_32 or LD_PRELOAD_64,
// the linker of illumos reads that in place of LD_PRELOAD.
func (p Policy) switchesIn(environment []string) []Switch {
	switches := append([]Switch(nil), p.Switches...)
	for _, s := range p.Switches {
		for _, name := range []string{"LD_PRELOAD_32", "LD_PRELOAD_64"} {
			if s.Value == mpss && lookUp(environment, name) != "" {
				s.Name = name
				switches = append(switches, s)
			}
		}
	}
	return switches
}

// Apply returns the environment with the switches added. The last of two settings wins in each of them.
func (p Policy) Apply(environment []string) []string {
	for _, s := range append([]Switch{{Name: Variable, Value: string(p.Pages)}}, p.switchesIn(environment)...) {
		if own := lookUp(environment, s.Name); own != "" && s.Separator != "" {
			s.Value = own + s.Separator + s.Value
		}
		var others []string
		for _, entry := range environment {
			if !strings.HasPrefix(entry, s.Name+"=") {
				others = append(others, entry)
			}
		}
		environment = append(others, s.Name+"="+s.Value)
	}
	return environment
}

func uses(libraries []string, prefix string) bool {
	for _, library := range libraries {
		if strings.HasPrefix(path.Base(library), prefix) {
			return true
		}
	}
	return false
}

// Assignments returns the shell words that set the switches which the libraries read. A value that
// the user has is referred to, never copied.
func (p Policy) Assignments(environment, libraries []string) []string {
	var words []string
	for _, s := range p.switchesIn(environment) {
		if !uses(libraries, s.Library) && s.Library != "" && uses(libraries, "libc.so") {
			continue // A static program may have any allocator inside, so it gets them all.
		}
		own := ""
		if lookUp(environment, s.Name) != "" && s.Separator != "" {
			own = `"$` + s.Name + s.Separator + `"`
		}
		words = append(words, s.Name+"="+own+text.Quote(s.Value))
	}
	return words
}

// Process is the process of a tree that held the most memory.
type Process struct {
	Executable string
	Libraries  []string
	DataBytes  results.Size
}

// LikelyCause says why the policy may have done nothing for a process.
func (p Policy) LikelyCause(largest Process, host results.Host) string {
	noSwitch := "; as root, --tune-host tries THP=always, which needs no switch"
	if p.Pages.Mechanism() != results.THP {
		noSwitch = "; a script can configure it from " + Variable
	}
	isGo, static := kindOf(largest.Executable)
	switch {
	case p.ForbidTHP:
		return "the program asks for large pages itself, by hugetlb or by clearing PR_SET_THP_DISABLE"
	case largest.DataBytes < 2*p.Pages.Size():
		return "its largest process held only " + largest.DataBytes.Rounded() + ", too little for such pages"
	case !host.IsLinux():
		return "mpss.so.1 reaches the heap and the stack, and this memory is probably mapped; " +
			"or the system had no large page free"
	case isGo:
		return "it is a Go binary, whose runtime has no switch for large pages" + noSwitch
	case static:
		return "it is a static binary, whose allocator may have no switch" + noSwitch
	case uses(largest.Libraries, "libjemalloc") && p.Pages.Mechanism() == results.Hugetlb:
		return "it uses jemalloc, which has a switch for THP but none for hugetlb"
	case uses(largest.Libraries, "libtcmalloc"), uses(largest.Libraries, "ld-musl"):
		return "it uses another allocator (tcmalloc or musl's), which has none of the switches" + noSwitch
	case hasOldGlibc():
		return "glibc is older than 2.35, which brought its switch" + noSwitch
	}
	return "its memory does not seem to come from an allocator with a switch: it may map its own, or be setuid" + noSwitch
}

func kindOf(executable string) (isGo, static bool) {
	program, err := elf.Open(executable)
	if err != nil {
		return false, false
	}
	defer program.Close()
	return program.Section(".go.buildinfo") != nil, program.Section(".interp") == nil
}

func hasOldGlibc() bool {
	var major, minor int
	version, _ := exec.Command("getconf", "GNU_LIBC_VERSION").Output() // Without an answer, it is not known to be old.
	_, err := fmt.Sscanf(string(version), "glibc %d.%d", &major, &minor)
	return err == nil && major == 2 && minor < 35
}
