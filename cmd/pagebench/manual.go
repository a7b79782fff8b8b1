package main

import (
	"context"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

// printing makes a command, for packagers, that prints a text made from the others.
func printing(name, operands, summary, example string, text func(operands []string) (string, error)) cli.Command {
	action := func(_ context.Context, operands []string, console cli.Console) error {
		printed, err := text(operands)
		if err != nil {
			return err
		}
		_, err = io.WriteString(console.Out, printed)
		return err
	}
	return cli.Command{
		Name:     name,
		Operands: operands,
		Summary:  summary,
		Details:  "The packages install it.",
		Examples: []string{example},
		Hidden:   true,
		Define:   func(*pflag.FlagSet) cli.Action { return action },
	}
}

func packagingCommands() []cli.Command {
	manual := func([]string) (string, error) { return cli.ManualPage(commands(), bench.Version()), nil }
	completion := func(shell []string) (string, error) { return cli.Completion(commands(), strings.Join(shell, " ")) }
	return []cli.Command{
		printing("manual", "", "Print the manual page", "pagebench manual >pagebench.1", manual),
		printing("completion", "bash|zsh|fish", "Print a shell's completions", "pagebench completion bash", completion),
	}
}
