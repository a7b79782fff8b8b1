// Pagebench measures what each page size does for memory on a host, and says which to use.
//
// Start with "pagebench run". "pagebench help" lists the commands, and docs/ is the manual.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/contract"
)

func main() {
	bench.Serve()
	contract.Serve()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // A closed pipe is then an error that can be handled.
	os.Exit(int(pagebench(context.Background(), os.Args[1:], os.Stdout, os.Stderr)))
}

func commands() []cli.Command {
	all := append([]cli.Command{runCommand, execCommand, tryCommand, inspectCommand}, analysingCommands...)
	all = append(all, hostCommand, checkCommand, restoreCommand, serveRemoteCommand)
	return append(all, packagingCommands()...)
}

func pagebench(ctx context.Context, arguments []string, stdout, stderr io.Writer) cli.Status {
	if len(arguments) == 1 && (arguments[0] == "--version" || arguments[0] == "version") {
		fmt.Fprintln(stdout, "pagebench", bench.Version())
		return cli.Done
	}
	return cli.Dispatch(ctx, commands(), arguments, cli.Console{Out: stdout, Err: stderr})
}

// interruptible turns the signals that would end the program into the end of the context, so that
// settings are put back first.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	ending := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGABRT}
	if !signal.Ignored(syscall.SIGHUP) { // Under nohup the run goes on.
		ending = append(ending, syscall.SIGHUP)
	}
	return signal.NotifyContext(ctx, ending...)
}

// furtherInterrupts gets a value for each Ctrl-C after the one that ended the context. One that follows within a second
// is ignored: timeout and sudo pass a signal on twice, and the user has not yet read what is being waited for.
func furtherInterrupts(ctx context.Context) (hurry <-chan struct{}, stop func()) {
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	further := make(chan struct{}, 1)
	go func() {
		<-ctx.Done()
		first := time.Now()
		for range interrupts {
			if time.Since(first) > time.Second && len(further) == 0 {
				further <- struct{}{}
			}
		}
	}()
	return further, func() {
		signal.Stop(interrupts)
		close(interrupts)
	}
}
