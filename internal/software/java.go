package software

import (
	"strings"

	"github.com/pagebench/pagebench/results"
)

// javaFlags is the options of a Java virtual machine, in the order in which they take effect.
type javaFlags []string

// javaFlagsOf collects the options from the variables that are read first, the command line, and _JAVA_OPTIONS.
func javaFlagsOf(launch Launch, variables ...string) javaFlags {
	var flags javaFlags
	for _, name := range variables {
		flags = append(flags, strings.Fields(launch.Getenv(name))...)
	}
	flags = append(flags, optionsOfLauncher(launch.Arguments)...)
	return append(flags, strings.Fields(launch.Getenv("_JAVA_OPTIONS"))...)
}

// optionsOfLauncher stops at the class or the archive to run, since what follows is the application's.
func optionsOfLauncher(arguments []string) (options []string) {
	for i := 1; i < len(arguments); i++ {
		argument := arguments[i]
		previous := arguments[i-1]
		isValue := previous == "-cp" || previous == "-classpath" || previous == "-p" ||
			strings.HasPrefix(previous, "--") && !strings.Contains(previous, "=")
		isOption := strings.HasPrefix(argument, "-") || strings.HasPrefix(argument, "@")
		if argument == "-jar" || !isOption && !isValue {
			break
		}
		options = append(options, argument)
	}
	return options
}

// size returns the value of the last flag that starts with one of the prefixes, or 0.
func (f javaFlags) size(prefixes ...string) (size results.Size) {
	for _, flag := range f {
		for _, prefix := range prefixes {
			if strings.HasPrefix(flag, prefix) {
				size, _ = results.ParseSize(flag[len(prefix):])
			}
		}
	}
	return size
}

func (f javaFlags) has(wanted string) bool {
	for _, flag := range f {
		if flag == wanted {
			return true
		}
	}
	return false
}

// isOn reports whether the last of -XX:+name and -XX:-name is the first.
func (f javaFlags) isOn(name string) (isOn bool) {
	for _, flag := range f {
		if flag == "-XX:+"+name || flag == "-XX:-"+name {
			isOn = flag == "-XX:+"+name
		}
	}
	return isOn
}

func (f javaFlags) maxHeap() results.Size { return f.size("-Xmx", "-XX:MaxHeapSize=") }

// isJavaHeap tells the heap and the collector's tables from the memory of malloc. They lie at low addresses,
// for compressed pointers, or else have a round size or a very large one.
func isJavaHeap(mapping results.Mapping) bool {
	const lowAddresses = 64 * results.GiB
	isRound := mapping.Bytes%results.MiB == 0
	return isOutsideMalloc(mapping) && (mapping.Start < uint64(lowAddresses) || isRound || mapping.Bytes > arenaBytes)
}
