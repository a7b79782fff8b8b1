package boot

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// The kernel's parameters for large pages.
const (
	CountParameter       = "hugepages"
	SizeParameter        = "hugepagesz"
	DefaultSizeParameter = "default_hugepagesz"
)

// thpParameters has, for each kind of memory, the parameter of its top-level switch and that of its sizes.
var thpParameters = map[thp.Memory]struct{ top, sizes string }{
	thp.Private: {"transparent_hugepage", "thp_anon"},
	thp.Shared:  {"transparent_hugepage_shmem", "thp_shmem"},
}

// nameAndValue splits a parameter. The kernel takes a hyphen in a name for an underscore.
func nameAndValue(parameter string) (name, value string) {
	name, value, _ = strings.Cut(strings.ReplaceAll(parameter, `"`, ""), "=")
	return strings.ReplaceAll(name, "-", "_"), value
}

// Parameters returns the parameters of a kernel's command line that are about large pages.
func Parameters(commandLine string) (parameters []string) {
	for _, parameter := range strings.Fields(commandLine) {
		if parameter == "--" { // The rest is for init.
			break
		}
		name, value := nameAndValue(parameter)
		isOurs := name == CountParameter || name == SizeParameter || name == DefaultSizeParameter ||
			strings.HasPrefix(name, "sysctl.") && isAboutLargePages(SysctlFile(strings.TrimPrefix(name, "sysctl.")))
		for _, names := range thpParameters {
			isOurs = isOurs || name == names.top || name == names.sizes
		}
		if isOurs && value != "" {
			parameters = append(parameters, parameter)
		}
	}
	return parameters
}

// Value returns the first value that the parameters give to a name, or "".
func Value(parameters []string, wanted string) string {
	for _, parameter := range parameters {
		if name, value := nameAndValue(parameter); name == wanted {
			return value
		}
	}
	return ""
}

// CommandLineSettings returns the writes that do what the parameters do. host gives the default size and the sizes of THP.
func CommandLineSettings(parameters []string, host results.Host) []results.Setting {
	settings := poolSettings(parameters, host.DefaultPoolBytes)
	for _, memory := range []thp.Memory{thp.Private, thp.Shared} {
		settings = append(settings, thpSettings(parameters, memory, thp.SizesOf(host, memory))...)
	}
	for _, parameter := range parameters {
		if name, value := nameAndValue(parameter); strings.HasPrefix(name, "sysctl.") {
			settings = append(settings, results.Setting{File: SysctlFile(strings.TrimPrefix(name, "sysctl.")), Value: value})
		}
	}
	return settings
}

// poolSettings follows the kernel: a count is for the size before it, or else for the default size.
// Only the first count of each size is taken.
func poolSettings(parameters []string, defaultPage results.Size) (settings []results.Setting) {
	if size, err := results.ParseSize(Value(parameters, DefaultSizeParameter)); err == nil {
		defaultPage = size
	}
	page := defaultPage
	isSize := true
	isCounted := map[results.Size]bool{}
	for _, parameter := range parameters {
		name, value := nameAndValue(parameter)
		if name == SizeParameter || name == DefaultSizeParameter {
			size, err := results.ParseSize(value)
			page = size
			isSize = err == nil && size > 0
		}
		if name == CountParameter && isSize && !isCounted[page] {
			isCounted[page] = true
			settings = append(settings, countSettings(page, value)...)
		}
	}
	return settings
}

// countSettings reads a count such as "512", or one for each node such as "0:2,1:6". The sum comes first.
func countSettings(page results.Size, counts string) []results.Setting {
	var ofNodes []results.Setting
	var sum uint64
	for _, part := range strings.Split(counts, ",") {
		nodeText, countText, hasNode := strings.Cut(part, ":")
		if !hasNode {
			countText = nodeText
		}
		count, err := strconv.ParseUint(countText, 10, 40)
		if err != nil {
			return nil
		}
		sum += count
		node, err := strconv.ParseUint(nodeText, 10, 16)
		if hasNode && err == nil && page > 0 {
			ofNodes = append(ofNodes, results.Setting{File: hugetlb.Pool{Page: page, Node: int(node)}.File(), Value: countText})
		}
	}
	whole := results.Setting{File: hugetlb.Pool{Page: page, Node: hugetlb.WholeHost}.File(), Value: strconv.FormatUint(sum, 10)}
	return append([]results.Setting{whole}, ofNodes...)
}

// thpSettings allows for a trap: once one size is named, every size that is not named is off.
func thpSettings(parameters []string, memory thp.Memory, sizes thp.Sizes) (settings []results.Setting) {
	modes := map[results.Size]string{}
	namesSizes := false
	for _, parameter := range parameters {
		name, value := nameAndValue(parameter)
		if name == thpParameters[memory].top {
			settings = append(settings, thp.Write(memory.TopKey(), value))
		}
		if name == thpParameters[memory].sizes {
			namesSizes = true
			readSizeModes(value, sizes, modes)
		}
	}
	for i := 0; namesSizes && i < len(sizes); i++ {
		mode := modes[sizes[i]]
		if mode == "" {
			mode = string(thp.Never)
		}
		settings = append(settings, thp.Write(memory.KeyOf(sizes[i]), mode))
	}
	return settings
}

// readSizeModes reads a value such as "16K-64K:always;128K,512K:inherit".
func readSizeModes(value string, sizes thp.Sizes, modes map[results.Size]string) {
	for _, clause := range strings.Split(value, ";") {
		ranges, mode, _ := strings.Cut(clause, ":")
		for _, stretch := range strings.Split(ranges, ",") {
			from, to, isRange := strings.Cut(stretch, "-")
			if !isRange {
				to = from
			}
			least, _ := results.ParseSize(from)
			most, _ := results.ParseSize(to)
			for _, size := range sizes {
				if least <= size && size <= most {
					modes[size] = mode
				}
			}
		}
	}
}

// TopParameter returns the parameter that sets the top-level switch of THP for a kind of memory.
func TopParameter(memory thp.Memory, mode thp.Mode) string {
	return thpParameters[memory].top + "=" + string(mode)
}

// SizeParameters returns the parameters that give every size of THP the mode that it has on the host.
// There is one for each size, because GRUB would take the semicolon of a joint parameter for the end of its command.
func SizeParameters(memory thp.Memory, host results.Host) (parameters []string) {
	for _, size := range thp.SizesOf(host, memory) {
		if mode := thp.Mode(host.Settings[memory.KeyOf(size)]); mode != "" && mode != thp.Never {
			parameters = append(parameters, thpParameters[memory].sizes+"="+size.String()+":"+string(mode))
		}
	}
	return parameters
}

// SetsTHP reports whether the parameters set the top-level switch for private memory.
func SetsTHP(parameters []string) bool {
	return Value(parameters, thpParameters[thp.Private].top) != ""
}

// HasParameter reports whether the command line of that release of Linux can make a setting of THP.
func HasParameter(key, release string) bool {
	memory, isTop := thp.SwitchedBy(key)
	switch memory {
	case thp.Private:
		return isTop || IsLinuxAtLeast(release, 6, 12)
	case thp.Shared:
		return IsLinuxAtLeast(release, 6, 13)
	}
	return false
}

// IsLinuxAtLeast takes a release that is not known to be old.
func IsLinuxAtLeast(release string, wantedMajor, wantedMinor int) bool {
	var major, minor int
	_, _ = fmt.Sscanf(release, "%d.%d", &major, &minor)
	return major > wantedMajor || major == wantedMajor && minor >= wantedMinor
}
