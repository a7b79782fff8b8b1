package gate

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/results"
)

// machineFacts tell one kind of machine from another. A change in one of them is more than a change of settings.
var machineFacts = []string{facts.System, facts.Processor, facts.Processors, facts.Virtualisation, facts.BasePage}

// describeHosts records what changed on the host, and warns where the two sides are not alike.
func (r *Result) describeHosts(before, after []*Run) {
	oldHost, oldSettings := r.describeSide("OLD", before)
	newHost, newSettings := r.describeSide("NEW", after)
	r.Facts = facts.Changes(oldHost, newHost)
	for _, change := range r.Facts {
		if slices.Contains(machineFacts, change.Name) {
			r.warn(fmt.Sprintf("The hosts are unlike: %s.", change))
		}
	}
	for _, change := range facts.Changes(oldSettings, newSettings) {
		r.warn(fmt.Sprintf("The runs' settings are unlike: %s.", change))
	}
	oldName := before[0].Host.Name
	newName := after[0].Host.Name
	if oldName != newName {
		r.warn(fmt.Sprintf("OLD is from %s and NEW from %s; two machines differ by more than two runs on one.", oldName, newName))
	}
}

// describeSide returns the usual facts and settings of a side's runs, and warns of each in which they differ.
func (r *Result) describeSide(side string, runs []*Run) (host, settings facts.Facts) {
	var allHosts, allSettings []facts.Facts
	for _, run := range runs {
		allHosts = append(allHosts, facts.Of(run.Header))
		allSettings = append(allSettings, settingsOf(run.Header))
	}
	if slices.ContainsFunc(runs, func(run *Run) bool { return !run.Complete }) {
		r.warn(side + " has an incomplete run.")
	}
	host = facts.Usual(allHosts)
	settings = facts.Usual(allSettings)
	warned := map[string]bool{}
	for i := range runs {
		changes := slices.Concat(facts.Changes(host, allHosts[i]), facts.Changes(settings, allSettings[i]))
		for _, change := range changes {
			if !warned[change.Name] {
				warned[change.Name] = true
				r.warn(fmt.Sprintf("The runs of %s are unlike each other in %s.", side, change.Name))
			}
		}
	}
	return host, settings
}

func settingsOf(header results.Header) facts.Facts {
	plan := header.Plan
	settings := facts.Facts{
		"--size":      plan.Size.String(),
		"--threads":   fmt.Sprint(len(plan.CPUs)),
		"--tune-host": fmt.Sprint(plan.TuneHost),
		"--node":      "any",
	}
	if len(plan.Command) > 0 {
		settings["the command"] = fmt.Sprintf("%.80q", plan.Command)
		settings["--metric"] = plan.MetricPattern
		settings["--text"] = fmt.Sprint(plan.Text)
	}
	if len(plan.CPUs) > 0 && len(header.Host.CoreKinds) > 0 {
		settings["the kind of core"] = header.Host.CoreKindOf(plan.CPUs[0]).Name
	}
	if plan.Node != nil {
		settings["--node"] = fmt.Sprint(*plan.Node)
	}
	if plan.Filesystem != nil {
		settings["the filesystem of --dir"] = plan.Filesystem.Type
	}
	return settings
}
