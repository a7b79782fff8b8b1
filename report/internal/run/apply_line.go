package run

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/secret"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// lineAdvice gives the line to apply only if it was run and gave the pages. Version 1 ran none.
func (r View) lineAdvice(pages results.Pages) (text, command string) {
	policy := r.Policies[pages]
	switch {
	case pages.Variant() == results.CollapseVariant:
		return "the program must call madvise itself, or the host give THP unasked; --tune-host measures that, and proves " +
			"its line", ""
	case policy.Line == nil && policy.Apply != "":
		return "run it like this", policy.Apply
	case policy.Line == nil:
		return "no line was proven, because the run ended first", ""
	case policy.Line.OfServer:
		return r.serverAdvice(pages, *policy.Line), policy.Apply
	case policy.Apply == "":
		return fmt.Sprintf("no line is given, because none repeated what was measured; the best put %s of the memory on %s",
			words.Percent(policy.Line.Share), pages.Requested()), ""
	}
	text = "run it like this"
	if pages.Size() != 0 {
		text += fmt.Sprintf("; in a test, this line put %s of the memory on %s", words.Percent(policy.Line.Share),
			pages.Requested())
	}
	if strings.Contains(policy.Apply, secret.Mask) {
		text += ". Put your own secret in place of " + secret.Mask
	}
	if policy.Lapses > 0 {
		text += fmt.Sprintf(". It works only sometimes: the policy took effect in %d of %d launches",
			policy.Launches-policy.Lapses, policy.Launches)
	}
	switch changes := len(policy.Line.HostChanges); {
	case changes == 1:
		text += ". Its first step affects the whole host, " + boot.Until(r.Host, policy.Line.HostChanges...)
	case changes > 1:
		text += fmt.Sprintf(". Its first %d steps affect the whole host, %s",
			changes, boot.Until(r.Host, policy.Line.HostChanges...))
	}
	return text, policy.Apply
}

// serverAdvice names what to change in the server's own start. The command that follows it changes only the host.
func (r View) serverAdvice(pages results.Pages, line results.Line) string {
	var steps []string
	if pages.Variant() != "" && !r.HasLargeText(pages) {
		steps = append(steps, "run the variant "+pages.Variant())
	}
	if line.Setting != "" {
		steps = append(steps, fmt.Sprintf("set %s for the server", line.Setting))
	}
	if len(line.Variables) > 0 {
		steps = append(steps, "start the server with "+strings.Join(assignments(line.Variables), " "))
	}
	if line.Wrapper != "" {
		steps = append(steps, "start the server with THP switched off")
	}
	if line.ByScript {
		steps = append(steps, "make the change that your script makes for "+string(pages.Requested()))
	}
	advice := cmp.Or(words.List(steps, "and"), "the server needs no change")
	if pages.Size() != 0 {
		advice += fmt.Sprintf("; in a test, %s of its memory was then on %s", words.Percent(line.Share), pages.Requested())
	}
	if len(line.HostChanges) > 0 {
		advice += ". Before it starts, do this, which affects the whole host " + boot.Until(r.Host, line.HostChanges...)
	}
	return advice
}

// assignments quotes variables for a shell.
func assignments(variables []string) (quoted []string) {
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		quoted = append(quoted, name+"="+text.QuoteOnOneLine(value))
	}
	return quoted
}

// lineNotes go with the line to apply: the form for a service, and what a short run cannot show.
func (r View) lineNotes(pages results.Pages) doc.Notes {
	line := r.Policies[pages].Line
	if line == nil || !line.OfServer && r.Policies[pages].Apply == "" {
		return nil
	}
	service := doc.Note{Label: "For systemd"}
	switch {
	case line.ByScript && !line.OfServer:
		service = doc.Note{Label: "Your script", Text: "it acts on PAGEBENCH_PAGES, so make its change in your real " +
			"configuration"}
	case line.Wrapper != "":
		service.Text = "from systemd 260, set MemoryTHP=disable under [Service]; before that, " +
			"put this before the command in ExecStart="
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
				" To set that, also for the whole host and " + boot.Until(r.Host, noFilling),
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

// shortened replaces a line to apply that is too long for the first screen with what it adds to the user's command.
func (r View) shortened(howToGet doc.Note) doc.Note {
	const mostLines = 6
	alone := new(doc.Document)
	alone.Add("", doc.Notes{howToGet})
	if howToGet.Command == "" || alone.Fits(mostLines) {
		return howToGet
	}
	pages := r.Decision().Featured.Pages
	line := r.Policies[pages].Line
	isForCodeAlone := r.HasLargeText(pages) && pages.Size() == 0
	if line == nil || line.OfServer || isForCodeAlone {
		return howToGet
	}
	var steps []string
	for _, change := range line.HostChanges {
		steps = append(steps, change.Command())
	}
	command := append(assignments(line.Variables), strings.TrimSpace(line.Wrapper+" COMMAND"))
	howToGet.Command = strings.Join(append(steps, strings.Join(command, " ")), " && ")
	howToGet.Text += ". `pagebench report` has the line with your commands in it"
	return howToGet
}
