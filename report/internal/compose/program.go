package compose

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/report/internal/decision"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// memoryGrowth says how a program's peak memory grows on the featured size, after a space. It is empty if it hardly does.
func (r run) memoryGrowth(d decision.Decision) string {
	if d.Featured == nil {
		return ""
	}
	usual := r.PeakMemory(d.Baseline)
	peak := r.PeakMemory(d.Featured.Pages)
	switch {
	case peak < usual+max(usual/20, 4*results.MiB):
		return ""
	case usual == 0:
		return fmt.Sprintf(" Its peak memory is %s there; on %s it ended before that could be seen.", peak.Rounded(), d.Baseline)
	}
	return fmt.Sprintf(" Its peak memory grows from %s to %s.", usual.Rounded(), peak.Rounded())
}

// lineAdvice gives the line to apply only if it was run and gave the pages. Version 1 ran none.
func (r run) lineAdvice(pages results.Pages) (text, command string) {
	policy := r.Policies[pages]
	switch {
	case pages.Variant() == results.CollapseVariant:
		return "the program must call madvise itself, or the host give THP unasked; --tune-host measures that, and proves " +
			"its line", ""
	case policy.Line == nil && policy.Apply != "":
		return "run it like this", policy.Apply
	case policy.Line == nil:
		return "no line was proven, because the run ended first", ""
	case policy.Apply == "":
		return fmt.Sprintf("no line is given, because none repeated what was measured; the best put %s of the memory on %s",
			words.Percent(policy.Line.Share), pages.Requested()), ""
	}
	text = "run it like this"
	if pages.Size() != 0 {
		text += fmt.Sprintf("; in a test, this line put %s of the memory on %s", words.Percent(policy.Line.Share),
			pages.Requested())
	}
	if policy.Lapses > 0 {
		text += fmt.Sprintf(". It works only sometimes: the policy took effect in %d of %d launches",
			policy.Launches-policy.Lapses, policy.Launches)
	}
	switch changes := len(policy.Line.HostChanges); {
	case changes == 1:
		text += ". Its first step affects the whole host, until a reboot"
	case changes > 1:
		text += fmt.Sprintf(". Its first %d steps affect the whole host, until a reboot", changes)
	}
	return text, policy.Apply
}

// lineNotes go with the line to apply: the form for a service, and what a short run cannot show.
func (r run) lineNotes(pages results.Pages) doc.Notes {
	line := r.Policies[pages].Line
	if line == nil {
		return nil
	}
	service := doc.Note{Label: "For systemd"}
	switch {
	case line.ByScript:
		service = doc.Note{Label: "Your script", Text: "it acts on PAGEBENCH_PAGES, so make its change in your real " +
			"configuration"}
	case line.Wrapper != "":
		service.Text = "from systemd 260, set MemoryTHP=disable under [Service]; before that, put this before the command in ExecStart="
		service.Command = line.Wrapper
	case len(line.Variables) > 0:
		service.Text = "under [Service], added to any value that the unit has"
		service.Command = systemdEnvironment(line.Variables)
	}
	cautions := remedy.Sentences(software.CautionsFor(strings.Join(line.Variables, " ")), remedy.SideEffects(line.HostChanges))
	notes := doc.Notes{service, {Label: "Mind", Text: strings.TrimSuffix(cautions, ".")}}
	noFilling := thp.Write(thp.MaxPtesNoneKey, "0")
	if slices.ContainsFunc(line.HostChanges, thp.GivesUnasked) && !slices.Contains(line.HostChanges, noFilling) {
		notes = append(notes, doc.Note{
			Label: "Over hours",
			Text: "khugepaged may add memory to every program, which no run of seconds can see. " + remedy.NoFilling +
				" To set that, also for the whole host",
			Command: noFilling.Command(),
		})
	}
	return notes
}

var systemdEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "%", "%%", "\n", `\n`)

func systemdEnvironment(variables []string) string {
	var quoted []string
	for _, variable := range variables {
		escaped := systemdEscapes.Replace(variable)
		if strings.ContainsAny(escaped, " \t'\\") {
			escaped = `"` + escaped + `"`
		}
		quoted = append(quoted, escaped)
	}
	return "Environment=" + strings.Join(quoted, " ")
}

// coverage says how much of a program's memory was on the size, since that is seldom all of it, and why not more.
func (r run) coverage(d decision.Decision) doc.Note {
	if !r.IsProgram() || d.Featured == nil {
		return doc.Note{}
	}
	pages := d.Featured.Pages
	policy := r.Policies[pages]
	mix := r.Mixes[results.Arm{Region: results.Program, Pages: pages}]
	text := fmt.Sprintf("%s of the program's memory was on %s", words.Percent(mix[pages.Requested()]), pages.Requested())
	switch {
	case pages.Size() == 0:
		text = fmt.Sprintf("under %s, the program's memory was on %s", pages, mix)
	case policy.Effect == results.MoreMemory:
		text += ". It grew all the same, as it does when large pages are split and stay resident"
	case policy.Rest != nil:
		text += ". As for the rest, " + policy.Rest.Observed
		if policy.Rest.Remedy != "" && mix[pages.Requested()] < 0.5 {
			text += ". " + strings.TrimSuffix(policy.Rest.Remedy, ".")
		}
	}
	return doc.Note{Label: "Verified", Text: text}
}

func (r run) collapseNote() doc.Note {
	for _, group := range r.Groups {
		for _, pages := range r.Verified(group) {
			if pages.Variant() == results.CollapseVariant {
				return doc.Note{Label: "Steady state", Text: fmt.Sprintf("%s was filled with base pages, and collapsed from "+
					"outside. It shows no gain at start-up, and a process that still grows pays for the copying", pages)}
			}
		}
	}
	return doc.Note{}
}

// furtherMetricName is the name of the first group in the pattern of a metric after the first.
// It is empty if that group has no name, and for any other measure.
func (r run) furtherMetricName(workload results.Workload, metric results.Metric) string {
	for i, source := range r.Plan.MorePatterns {
		pattern, err := regexp.Compile(source)
		if err == nil && pattern.NumSubexp() > 0 && workload == results.Reported && string(metric) == fmt.Sprint(i+2) {
			return fmt.Sprintf("%.30s", pattern.SubexpNames()[1])
		}
	}
	return ""
}

// shortenLine replaces a line to apply that is too long for the first screen with what it adds to the user's command.
func (r run) shortenLine(notes doc.Notes) {
	const mostLines = 6
	featured := r.Decision().Featured
	if featured == nil || r.Policies[featured.Pages].Line == nil {
		return
	}
	policy := r.Policies[featured.Pages]
	for i, note := range notes {
		alone := new(doc.Document)
		alone.Add("", doc.Notes{note})
		if note.Command != policy.Apply || policy.Apply == "" || alone.Fits(mostLines) {
			continue
		}
		var steps, additions []string
		for _, change := range policy.Line.HostChanges {
			steps = append(steps, change.Command())
		}
		for _, variable := range policy.Line.Variables {
			name, value, _ := strings.Cut(variable, "=")
			additions = append(additions, name+"="+text.QuoteOnOneLine(value))
		}
		command := strings.TrimSpace(policy.Line.Wrapper + " COMMAND")
		notes[i].Command = strings.Join(append(steps, strings.Join(append(additions, command), " ")), " && ")
		notes[i].Text += ". `pagebench report` has the line with your commands in it"
	}
}
