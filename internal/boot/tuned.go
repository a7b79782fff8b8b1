package boot

import (
	"strings"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// TunedSection is a part of a profile of tuned.
type TunedSection string

// The sections that can set large pages.
const (
	TunedVM     TunedSection = "vm"
	TunedSysctl TunedSection = "sysctl"
	TunedSysfs  TunedSection = "sysfs"
)

// tunedOptions has the files that the options of the section [vm] set. The first spelling is the usual one.
var tunedOptions = []struct{ name, key string }{
	{"transparent_hugepages", thp.Private.TopKey()},
	{"transparent_hugepage", thp.Private.TopKey()},
	{"transparent_hugepage.defrag", thp.DefragKey},
}

// TunedLine returns the line of a profile that makes the setting, and its section.
// It prefers the option that tuned's own profiles use, because only that one replaces their value.
func TunedLine(setting results.Setting, host results.Host) (TunedSection, string) {
	for _, option := range tunedOptions {
		if setting.File == thp.SettingsDir+option.key {
			return TunedVM, option.name + "=" + setting.Value
		}
	}
	if name := SysctlName(setting.File, host); name != "" {
		return TunedSysctl, name + "=" + setting.Value
	}
	return TunedSysfs, setting.File + "=" + setting.Value
}

// TunedProfile is what one file tuned.conf says of large pages.
type TunedProfile struct {
	Includes []string
	// Drops lists the sections in which it discards what the included profiles set.
	Drops    []TunedSection
	Settings []TunedSetting
}

// TunedSetting is one option.
type TunedSetting struct {
	results.Setting
	Section TunedSection
}

// ParseTuned reads a profile. It leaves out the sections for certain machines, and values that tuned works out.
func ParseTuned(content string) (profile TunedProfile) {
	for _, section := range parseSections(content) {
		kind := TunedSection(section.name)
		if named := section.options["type"]; named != "" {
			kind = TunedSection(named)
		}
		isDisabled := section.options["enabled"] != "" && !isTrue(section.options["enabled"])
		if isDisabled || isTrue(section.options["replace"]) {
			profile.Drops = append(profile.Drops, kind)
		}
		if section.name == "main" {
			profile.Includes = strings.FieldsFunc(section.options["include"], isListSeparator)
		}
		isForSomeMachines := section.options["uname_regex"] != "" || section.options["cpuinfo_regex"] != ""
		if isDisabled || isForSomeMachines {
			continue
		}
		for _, name := range section.order {
			setting := results.Setting{File: tunedFile(kind, name), Value: section.options[name]}
			if isAboutLargePages(setting.File) && !strings.Contains(setting.Value, "${") {
				profile.Settings = append(profile.Settings, TunedSetting{Setting: setting, Section: kind})
			}
		}
	}
	return profile
}

func isListSeparator(char rune) bool { return char == ',' || char == ';' || char == ' ' }

func isTrue(value string) bool { return value == "1" || strings.EqualFold(value, "true") }

// tunedFile returns the file that an option sets, or "".
func tunedFile(section TunedSection, name string) string {
	if section == TunedSysfs {
		return name
	}
	if section == TunedSysctl {
		return SysctlFile(name)
	}
	for _, option := range tunedOptions {
		if section == TunedVM && name == option.name {
			return thp.SettingsDir + option.key
		}
	}
	return ""
}

type iniSection struct {
	name    string
	options map[string]string
	order   []string
}

func parseSections(content string) (sections []iniSection) {
	for _, line := range meaningfulLines(content) {
		if line[0] == '[' {
			name, _, _ := strings.Cut(line[1:], "]")
			sections = append(sections, iniSection{name: name, options: map[string]string{}})
			continue
		}
		name, value, isOption := strings.Cut(line, "=")
		if !isOption || len(sections) == 0 {
			continue
		}
		name = strings.TrimSpace(name)
		value, _, _ = strings.Cut(value, " #")
		last := &sections[len(sections)-1]
		last.options[name] = strings.Trim(value, " \t\"")
		last.order = append(last.order, name)
	}
	return sections
}

// Replaces reports whether the profile discards or overrides an option of a profile that it includes.
func (p TunedProfile) Replaces(included TunedSetting) bool {
	for _, dropped := range p.Drops {
		if dropped == included.Section {
			return true
		}
	}
	for _, own := range p.Settings {
		if own.Section == included.Section && own.File == included.File {
			return true
		}
	}
	return false
}
