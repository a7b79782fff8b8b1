package overview

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/boot/grub"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

func readNextBoot(host results.Host) boot.NextBoot {
	if !host.IsLinux() { // Large pages need no setting there.
		return boot.NextBoot{Settings: []boot.Setting{}}
	}
	next := boot.NextBoot{Settings: procfs.Live.NextBootSettings(host)}
	pending, err := grub.Pending(procfs.Live.GrubScripts(), host.BootWords)
	next.Grub = pending
	if err != nil {
		next.GrubUnread = err.Error()
	}
	return next
}

// nextBoot says what a reboot would change.
func (f *facts) nextBoot(host results.Host, next boot.NextBoot) {
	const label = "next boot"
	if !host.IsLinux() {
		return
	}
	if len(next.Settings) == 0 && next.Grub == nil {
		f.add(label, "no change was found in the kernel's command line, sysctl.d, tmpfiles.d or tuned")
	}
	for _, setting := range next.Settings {
		f.add(label, "%s", bootSentences(host, setting))
	}
	if next.Grub != nil {
		f.add(label, "/etc/default/grub has %s, and this boot had %s. The first hold once GRUB's menu is made anew.",
			quoted(*next.Grub), quoted(host.BootWords))
	}
	if next.GrubUnread != "" {
		f.add(label, "/etc/default/grub was not read: %s", next.GrubUnread)
	}
}

func quoted(parameters []string) string {
	if len(parameters) == 0 {
		return "no parameter about large pages"
	}
	return `"` + strings.Join(parameters, " ") + `"`
}

func settingName(file string) string {
	if pool, isPool := hugetlb.SetBy(file); isPool {
		return pool.String()
	}
	if strings.HasPrefix(file, thp.Dir) {
		return "THP's " + strings.TrimPrefix(file, thp.Dir)
	}
	return file
}

func bootSentences(host results.Host, setting boot.Setting) string {
	name := settingName(setting.File)
	if len(setting.Sources) == 0 {
		return fmt.Sprintf("%s goes from %s back to %s, unless a script sets it; %s.", name, setting.InForce, setting.NextBoot,
			boot.Lasting(host, results.Setting{File: setting.File, Value: setting.InForce}))
	}
	winner := setting.Sources[len(setting.Sources)-1]
	var sentences string
	switch {
	case setting.InForce == "":
		return fmt.Sprintf("%s sets %s, which this kernel does not have.", winner.Name, name)
	case isShortPool(setting):
		sentences = fmt.Sprintf("%s is smaller than was asked for: it has %s, and %s asks for %s. Either it was changed since, "+
			"or the kernel found too little memory in whole pages, which it does not report.",
			name, setting.InForce, winner.Name, winner.Value)
	case setting.InForce != setting.NextBoot:
		sentences = fmt.Sprintf("%s goes from %s to %s, as %s says.", name, setting.InForce, setting.NextBoot, winner.Name)
	default:
		sentences = fmt.Sprintf("%s stays %s, as %s says.", name, setting.InForce, winner.Name)
	}
	var overruled []string
	for _, source := range setting.Sources {
		if source.Value != winner.Value {
			overruled = append(overruled, fmt.Sprintf("%s (%s)", source.Name, source.Value))
		}
	}
	if len(overruled) > 0 {
		sentences += " It overrules " + words.List(overruled, "and") + "."
	}
	return sentences
}

func isShortPool(setting boot.Setting) bool {
	_, isPool := hugetlb.SetBy(setting.File)
	present, _ := strconv.ParseUint(setting.InForce, 10, 64)
	asked, _ := strconv.ParseUint(setting.NextBoot, 10, 64)
	return isPool && present < asked
}
