// Package cli finds the command, parses its flags, and turns its error into an exit status.
// Start at [Dispatch].
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/internal/text"
)

// Status is the program's exit status.
type Status int

// The statuses, which scripts rely on.
const (
	Done        Status = 0
	Failed      Status = 1 // a regression or a failed check
	BadInput    Status = 2
	NotMeasured Status = 3
	Interrupted Status = 130
)

// Console has results on Out, and progress and warnings on Err.
type Console struct{ Out, Err io.Writer }

// Say prints a line that is not a result.
func (c Console) Say(format string, values ...interface{}) {
	fmt.Fprintln(c.Err, text.PrintableLines(fmt.Sprintf(format, values...)))
}

// Action does a command's work, once its flags are set.
type Action func(ctx context.Context, operands []string, console Console) error

// Command is a subcommand.
type Command struct {
	Name     string
	Operands string // as the usage line shows them; empty if it takes none
	Summary  string
	Details  string
	Examples []string
	Hidden   bool // for programs, not for people
	// Define adds the command's flags and returns the action that uses them.
	Define func(*pflag.FlagSet) Action
}

// Exit is an error with a status other than BadInput. Without Err, nothing is printed.
type Exit struct {
	Status Status
	Err    error
}

func (e Exit) Error() string {
	if e.Err == nil {
		return ""
	}
	return e.Err.Error()
}

func (e Exit) Unwrap() error { return e.Err }

// Dispatch runs the command that the arguments name.
func Dispatch(ctx context.Context, commands []Command, arguments []string, console Console) Status {
	if len(arguments) == 0 {
		writeOverview(console.Err, commands)
		return BadInput
	}
	name := arguments[0]
	rest := arguments[1:]
	if name == "help" || name == "--help" || name == "-h" {
		if len(rest) == 0 {
			writeOverview(console.Out, commands)
			return Done
		}
		name = rest[0]
		rest = []string{"--help"}
	}
	var names []string
	for _, command := range commands {
		if command.Name == name {
			return statusOf(command.run(ctx, rest, console), "pagebench "+name, console)
		}
		if !command.Hidden {
			names = append(names, command.Name)
		}
	}
	return statusOf(Unknown("command", name, names), "pagebench", console)
}

// Flags returns the command's flags, and its action.
func (c Command) Flags() (*pflag.FlagSet, Action) {
	flags := pflag.NewFlagSet(c.Name, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.Usage = func() {}
	flags.SetOutput(io.Discard)
	return flags, c.Define(flags)
}

func (c Command) run(ctx context.Context, arguments []string, console Console) error {
	flags, action := c.Flags()
	err := flags.Parse(arguments)
	var unknown *pflag.NotExistError
	var invalid *pflag.InvalidValueError
	switch {
	case errors.Is(err, pflag.ErrHelp):
		c.writeHelp(console.Out, flags)
		return nil
	case errors.As(err, &unknown):
		return unknownFlag(unknown, flags)
	case errors.As(err, &invalid):
		return fmt.Errorf("--%s: %w", invalid.GetFlag().Name, errors.Unwrap(invalid))
	case err != nil:
		return err
	case c.Operands == "" && flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; this command takes only flags, "+
			"and a list is written a,b without spaces", flags.Arg(0))
	}
	return action(ctx, flags.Args(), console)
}

func unknownFlag(unknown *pflag.NotExistError, flags *pflag.FlagSet) error {
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			names = append(names, "--"+flag.Name)
		}
	})
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		return Unknown("flag", "-"+letters, names)
	}
	return Unknown("flag", "--"+unknown.GetSpecifiedName(), names)
}

func statusOf(err error, program string, console Console) Status {
	exit := Exit{Status: BadInput}
	switch {
	case err == nil:
		return Done
	case errors.Is(err, context.Canceled):
		exit.Status = Interrupted
	case errors.As(err, &exit):
	case errors.Is(err, syscall.EPIPE):
		return Done // The reader has seen all that it wanted.
	}
	if message := Message(err); message != "" && !errors.Is(err, context.Canceled) {
		console.Say("%s: %s", program, message)
	}
	return exit.Status
}
