package child

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
)

// Parent is what a job hears from its parent.
type Parent struct {
	Stop  <-chan struct{} // closed once the job is to end, or the parent is gone
	Hurry <-chan struct{}
}

// What the parent may write after the input.
const (
	stopRequest  = 's'
	hurryRequest = 'h'
)

// Serve does the job and exits if the process was started in that role, and otherwise returns.
// If the parent goes first, the process exits at once.
func Serve(role Role, do func(input []byte, output io.Writer) error) {
	ServeSupervisor(role, func(input []byte, output io.Writer, parent Parent) error {
		go func() {
			<-parent.Stop
			os.Exit(1)
		}()
		return do(input, output)
	})
}

// ServeSupervisor is [Serve] for a job that must go on after its parent, until it has ended its own processes.
func ServeSupervisor(role Role, do func(input []byte, output io.Writer, parent Parent) error) {
	servedRoles.Store(role, true)
	if Role(os.Getenv(roleVariable)) != role {
		return
	}
	requests := bufio.NewReader(os.Stdin)
	input := []byte(os.Getenv(inputVariable))
	var err error
	if len(input) == 0 {
		input, err = requests.ReadBytes('\n')
	}
	if err == nil {
		err = do(bytes.TrimSpace(input), os.Stdout, listenTo(requests))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func listenTo(requests io.ByteReader) Parent {
	stop := make(chan struct{})
	hurry := make(chan struct{}, 1)
	go func() {
		_, err := requests.ReadByte() // The first request is to stop, and so is the end of the pipe.
		close(stop)
		for err == nil {
			_, err = requests.ReadByte()
			if err == nil {
				hurry <- struct{}{}
			}
		}
	}()
	return Parent{Stop: stop, Hurry: hurry}
}

// KeepInput passes the input on to any copy of the program that the job itself starts.
func KeepInput(input []byte) error { return os.Setenv(inputVariable, string(input)) }

// UsersEnvironment returns, in a job that supervises, the environment as the parent had it.
func UsersEnvironment() []string {
	var environment []string
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(entry, roleVariable+"=") {
			environment = append(environment, entry)
		}
	}
	return environment
}
