package emit

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// settingsOf lists the files that set the pool, with their values: the host's, or that of each node that the load needs.
func settingsOf(pool capacity.Reservation) []results.Setting {
	var settings []results.Setting
	for _, part := range pool.Parts() {
		file := hugetlb.Pool{Page: pool.Page, Node: part.Node}.File()
		settings = append(settings, results.Setting{File: file, Value: part.Setting().String()})
	}
	return settings
}

// explain is for the kinds that set both pools and THP.
func (w *writer) explain(pools []capacity.Reservation) {
	if len(pools) > 0 {
		w.explainPools(pools)
	}
	settings := w.plan.THPSettings(w.option)
	if len(settings) == 0 {
		return
	}
	w.say("The settings of THP affect the whole host. %s", remedy.SideEffects(settings))
	for _, setting := range settings {
		key := strings.TrimPrefix(setting.File, thp.SettingsDir)
		change := "it is " + w.plan.Host.Settings[key] + " now"
		if w.plan.Host.Settings[key] == setting.Value {
			change = "as it is now"
		}
		if w.plan.HostSource == capacity.Hypothetical {
			change = "if that host has always, keep that"
		}
		w.say("%s=%s (%s): %s.", thp.ShortName(key), setting.Value, change, thp.Meaning(key, setting.Value))
	}
	if step := w.plan.THPSteps(w.option); step != "" {
		w.say("Program: %s", step)
	}
}

// explainPools says how each figure comes about, and what the program needs besides.
func (w *writer) explainPools(pools []capacity.Reservation) {
	w.say("This affects the whole host: no other memory can use a pool's pages.")
	for _, pool := range pools {
		for _, part := range pool.Parts() {
			w.explainSizing(fmt.Sprintf("%s pages%s", pool.Page, part.Place()), part.Sizing)
		}
	}
	switch w.plan.HostSource {
	case capacity.Hypothetical:
		w.say("This is for another host, whose pools are taken to be empty. Add the pages that other programs use there.")
	case capacity.RunFile:
		w.say("The pools are as the run file saw them. If they have changed since, plan again on that host.")
	}
	w.explainProgram()
}

func (w *writer) explainProgram() {
	for _, warning := range w.plan.WarningsFor(w.option) {
		if warning.Code() == capacity.SegmentSizeCode {
			w.say("%s", warning)
		}
	}
	w.say("Program: %s", w.plan.ProgramSetting(w.option))
}

func (w *writer) explainSizing(pool string, sizing capacity.Sizing) {
	sum := fmt.Sprintf("%s: %s for this load%s", pool, sizing.Need, w.plan.HeadroomPhrase())
	if !sizing.OtherPrograms().IsZero() {
		sum += fmt.Sprintf(", and %s that other programs use or have reserved", sizing.OtherPrograms())
	}
	if !sizing.Orphans.IsZero() {
		sum += fmt.Sprintf(", and %s that orphans hold", sizing.Orphans)
	}
	switch {
	case w.plan.HostSource == capacity.Hypothetical:
		w.say("%s.", sum)
	case sizing.Present.Cmp(sizing.Enough()) >= 0:
		w.say("%s. The pool's %s are enough, so the setting keeps them.", sum, sizing.Present)
	default:
		w.say("%s. The pool has %s now.", sum, sizing.Present)
	}
}

// poolGroup returns the value of vm.hugetlb_shm_group, if the load is known to need it.
func (w *writer) poolGroup() (value uint32, needed bool) {
	group, needed := w.plan.PoolGroup(w.option)
	switch {
	case needed && group.MustJoin:
		w.say("System V: only members of group %d may use the pool. Add user %s to it, and log in again.",
			group.Group, userName(group.Owner))
	case needed:
		w.say("System V: without privilege, only members of one group may use the pool. That is group %d here.", group.Group)
	case w.plan.Load.Live == nil && !w.option.Memory.Fixed.IsZero():
		w.say("If the program uses System V memory, as Oracle does, its group must also be in vm.hugetlb_shm_group.")
	}
	return group.Group, needed
}

func (w *writer) explainCheck(pools []capacity.Reservation) {
	if len(pools) == 0 {
		w.say("Check: pagebench host lists the size as usable, and pagebench inspect PID shows the program on it.")
		return
	}
	var wanted []string
	for _, pool := range pools {
		for _, setting := range settingsOf(pool) {
			wanted = append(wanted, fmt.Sprintf("%s must say %s", setting.File, setting.Value))
		}
	}
	w.say("Check: %s. The kernel gives fewer without an error. "+
		"Once the program runs, free_hugepages in the same folder must fall.",
		strings.Join(wanted, ", and "))
}

const noReboot = "Then restart the program. It needs no reboot, unless memory is too fragmented; use --emit cmdline then."
