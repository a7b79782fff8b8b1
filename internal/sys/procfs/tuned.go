package procfs

import (
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/thp"
)

// tunedFolders hold profiles. One in /etc hides one of the same name in /usr, and may include it.
var tunedFolders = []string{"/etc/tuned/profiles/", "/etc/tuned/", "/usr/lib/tuned/profiles/", "/usr/lib/tuned/"}

// activeTunedProfiles is empty if tuned's service is there, but is not started at boot.
func (fs FS) activeTunedProfiles() []string {
	hasService := fs.exists("usr/lib/systemd/system/tuned.service") || fs.exists("lib/systemd/system/tuned.service")
	if hasService && len(fs.glob("/etc/systemd/system/*.wants/tuned.service")) == 0 {
		return nil
	}
	return strings.Fields(fs.text("etc/tuned/active_profile") + " " + fs.text("etc/tuned/post_loaded_profile"))
}

// tunedOption is an option of the merged profiles, with the file that gave it.
type tunedOption struct {
	boot.TunedSetting
	source string
}

// tunedLoader merges profiles as tuned does: an option replaces the same one of an included or earlier profile.
type tunedLoader struct {
	fs       FS
	isLoaded map[string]bool
	options  []tunedOption
}

func (fs FS) tunedWrites(profiles, bootParameters []string) (writes []boot.Write) {
	loader := tunedLoader{fs: fs, isLoaded: map[string]bool{}}
	for _, name := range profiles {
		loader.load(name)
	}
	for _, option := range loader.options {
		isMode := option.Section == boot.TunedVM && option.File == thp.SettingsDir+thp.Private.TopKey()
		if !isMode || !boot.SetsTHP(bootParameters) { // tuned leaves the mode alone if the command line has set it.
			writes = append(writes, boot.Write{Setting: option.Setting, Source: option.source})
		}
	}
	return writes
}

func (l *tunedLoader) load(name string) {
	for _, folder := range tunedFolders {
		file := folder + strings.TrimPrefix(name, "-") + "/tuned.conf" // That prefix marks a profile that may be missing.
		if l.isLoaded[file] || !l.fs.exists(file) {
			continue
		}
		l.isLoaded[file] = true
		profile := boot.ParseTuned(l.fs.text(file))
		for _, included := range profile.Includes {
			l.load(included)
		}
		l.merge(profile, file)
		return
	}
}

func (l *tunedLoader) merge(profile boot.TunedProfile, file string) {
	var kept []tunedOption
	for _, earlier := range l.options {
		if !profile.Replaces(earlier.TunedSetting) {
			kept = append(kept, earlier)
		}
	}
	for _, setting := range profile.Settings {
		for _, each := range l.fs.expand(setting.Setting) {
			kept = append(kept, tunedOption{boot.TunedSetting{Setting: each, Section: setting.Section}, file})
		}
	}
	l.options = kept
}
