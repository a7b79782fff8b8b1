package emit

import (
	"strconv"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// These three kinds can write any of the kernel's files.

// writes explains the plan's settings, and returns them.
func (w *writer) writes() (all []results.Setting) {
	pools := w.plan.Reservations(w.option)
	w.explain(pools)
	for _, pool := range pools {
		all = append(all, settingsOf(pool)...)
	}
	if group, needed := w.poolGroup(); needed {
		all = append(all, results.Setting{File: hugetlb.GroupFile, Value: strconv.FormatUint(uint64(group), 10)})
	}
	return append(all, w.plan.THPSettings(w.option)...)
}

// finish says where the settings go, and what follows.
func (w *writer) finish(where string) error {
	pools := w.plan.Reservations(w.option)
	if len(pools) > 0 {
		w.say("Where: %s %s", where, noReboot)
	} else {
		w.say("Where: %s Then restart the program. It needs no reboot.", where)
	}
	w.explainCheck(pools)
	return nil
}

func (w *writer) sysfs() error {
	for _, setting := range w.writes() {
		w.set("%s", setting.Command())
	}
	return w.finish("a shell. It holds until the next boot; --emit tmpfiles makes it last.")
}

func (w *writer) tmpfiles() error {
	for _, setting := range w.writes() {
		w.set("%s", boot.TmpfilesLine(setting))
	}
	return w.finish("/etc/tmpfiles.d/hugepages.conf, which is read at every boot. Remove any older line for the same path, " +
		"since the first one counts. Apply it with sudo systemd-tmpfiles --create hugepages.conf. " +
		"That skips a path which does not exist without a word.")
}

// tuned makes a profile that goes on top of the active ones, so that the host keeps the rest of its tuning.
func (w *writer) tuned() error {
	bySection := map[boot.TunedSection][]string{}
	for _, setting := range w.writes() {
		section, line := boot.TunedLine(setting, w.plan.Host)
		bySection[section] = append(bySection[section], line)
	}
	w.Lines = []string{"[main]", "summary=Large pages"}
	for _, section := range []boot.TunedSection{boot.TunedVM, boot.TunedSysctl, boot.TunedSysfs} {
		if lines := bySection[section]; len(lines) > 0 {
			w.set("[%s]", section)
			w.Lines = append(w.Lines, lines...)
		}
	}
	if len(bySection[boot.TunedVM]) > 0 && boot.SetsTHP(w.plan.Host.BootWords) {
		w.Warnings = append(w.Warnings, "tuned leaves the mode of THP alone while the kernel's command line sets it, "+
			"as it does on this host. Remove transparent_hugepage= from there, or use --emit cmdline.")
	}
	if len(bySection[boot.TunedSysctl]) > 0 {
		w.say("tuned applies /etc/sysctl.d after a profile, so remove any older line for these settings from there.")
	}
	return w.finish("hugepages/tuned.conf in /etc/tuned/profiles, or in /etc/tuned if there is no such folder. " +
		"Add it to the active profiles with sudo tuned-adm profile $(cat /etc/tuned/active_profile) hugepages.")
}
