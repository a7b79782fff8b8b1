package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"
)

func visible(commands []Command) (shown []Command) {
	for _, command := range commands {
		if !command.Hidden {
			shown = append(shown, command)
		}
	}
	return shown
}

func (c Command) eachFlag(visit func(*pflag.Flag)) {
	flags, _ := c.Flags()
	flags.VisitAll(visit)
}

var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n", " ")

// ManualPage returns pagebench(1), made from the same text as the help.
func ManualPage(commands []Command, version string) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH PAGEBENCH 1 \"\" \"pagebench %s\"\n.SH NAME\npagebench \\- %s\n.SH SYNOPSIS\n", version, purpose)
	for _, command := range visible(commands) {
		fmt.Fprintf(&page, "%s\n.br\n", roff.Replace(command.Usage()))
	}
	page.WriteString(".SH COMMANDS\n")
	for _, command := range visible(commands) {
		fmt.Fprintf(&page, ".SS %s\n%s. %s\n", command.Name, roff.Replace(command.Summary), roff.Replace(command.Details))
		command.eachFlag(func(flag *pflag.Flag) {
			placeholder, usage := pflag.UnquoteUsage(flag)
			fmt.Fprintf(&page, ".TP\n\\fB%s\\fR %s\n\\&%s\n",
				roff.Replace("--"+flag.Name), roff.Replace(placeholder), roff.Replace(usage))
		})
		page.WriteString(".PP\n.EX\n")
		for _, example := range command.Examples {
			fmt.Fprintln(&page, roff.Replace(example))
		}
		page.WriteString(".EE\n")
	}
	fmt.Fprintf(&page, ".SH EXIT STATUS\n%s\n", roff.Replace(statuses))
	fmt.Fprintln(&page, ".SH SEE ALSO\nThe manual, in share/doc/pagebench of the install.")
	return page.String()
}

// Completion returns the script for bash, zsh or fish. It completes commands, flags, choices and files.
func Completion(commands []Command, shell string) (string, error) {
	var names []string
	var cases, fish strings.Builder
	for _, command := range visible(commands) {
		names = append(names, command.Name)
		words := []string{"--help"}
		command.eachFlag(func(flag *pflag.Flag) {
			words = append(words, "--"+flag.Name)
			fmt.Fprintf(&fish, "complete -c pagebench -n '__fish_seen_subcommand_from %s' -l %s", command.Name, flag.Name)
			if choices := strings.Split(flag.Value.Type(), "|"); len(choices) > 1 {
				fmt.Fprintf(&cases, "\t%s:--%s:*) offered='%s' ;;\n", command.Name, flag.Name, strings.Join(choices, " "))
				fmt.Fprintf(&fish, " -xa '%s'", strings.Join(choices, " "))
			}
			fish.WriteString("\n")
		})
		fmt.Fprintf(&cases, "\t%s:*:-*) offered='%s' ;;\n", command.Name, strings.Join(words, " "))
	}
	all := strings.Join(names, " ")
	choose := fmt.Sprintf("\t*:pagebench:* | *:*/pagebench:*) offered='%s' ;;\n%s\tesac\n", all, cases.String())
	switch shell {
	case "bash":
		return "_pagebench() {\n\tlocal offered=\n\tcase ${COMP_WORDS[1]}:$3:$2 in\n" + choose +
			"\tmapfile -t COMPREPLY < <(compgen -W \"$offered\" -- \"$2\")\n}\ncomplete -o default -F _pagebench pagebench\n", nil
	case "zsh":
		return "#compdef pagebench\nlocal offered=\ncase $words[2]:$words[CURRENT-1]:$words[CURRENT] in\n" + choose +
			"if [[ -n $offered ]]; then compadd -- ${=offered}; else _files; fi\n", nil
	case "fish":
		return fmt.Sprintf("complete -c pagebench -n __fish_use_subcommand -xa '%s'\n%s", all, fish.String()), nil
	}
	return "", Unknown("shell", shell, []string{"bash", "zsh", "fish"})
}
