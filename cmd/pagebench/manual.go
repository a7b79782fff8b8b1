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
	return cli.Command{Name: name, Operands: operands, Summary: summary, Details: "The packages install it.", Examples: []string{example}, Hidden: true,
		Define: func(*pflag.FlagSet) cli.Action {
			return func(_ context.Context, operands []string, console cli.Console) error {
				printed, err := text(operands)
				if err == nil {
					_, err = io.WriteString(console.Out, printed)
				}
				return err
			}
		}}
}

func packagingCommands() []cli.Command {
	return []cli.Command{
		printing("manual", "", "Print the manual page", "pagebench manual >pagebench.1", func([]string) (string, error) {
			return cli.ManualPage(commands(), bench.Version()), nil
		}),
		printing("completion", "bash|zsh|fish", "Print a shell's completions", "pagebench completion bash", func(shell []string) (string, error) {
			return cli.Completion(commands(), strings.Join(shell, " "))
		}),
	}
}
