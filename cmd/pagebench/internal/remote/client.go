package remote

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"
)

// Each side sends a line every heartbeat, and gives up when the other has sent none for silenceTimeout.
const (
	heartbeat      = 5 * time.Second
	silenceTimeout = time.Minute
	// startTimeout is for the steps before that, which may wait for a password or a slow copy.
	startTimeout = 5 * time.Minute
	// stopTimeout is how long the far side may take to put its settings back and end its file.
	stopTimeout = 20 * time.Second
)

// Host is another host, reached through ssh. All that it needs is a POSIX shell.
type Host struct {
	Destination string
	SSH         []string // the command and its options
	// Binaries lists the folders to search for pagebench-OS-ARCH. Without one for the host's platform,
	// this program is sent if it fits. Otherwise the host's installed pagebench is used.
	Binaries []string
}

// ssh passes a destination on to a ProxyCommand's shell, so only plain ones are let through.
var plainDestination = regexp.MustCompile(`^[A-Za-z0-9_:\[][A-Za-z0-9_.:@%/+=\[\]-]*$`)

// Check refuses a destination that could pass for an option or for shell text.
func (h Host) Check() error {
	if !plainDestination.MatchString(h.Destination) || strings.Contains(h.Destination, "@-") {
		return fmt.Errorf("--host: %q is not a destination; write it like db1, user@db1 or ssh://user@db1:2222, "+
			"or name it in ~/.ssh/config", h.Destination)
	}
	return nil
}

// connection is one ssh process.
type connection struct {
	command *exec.Cmd
	input   io.WriteCloser
	output  *bufio.Reader
	streams []io.Closer
	timer   *time.Timer
	drained sync.WaitGroup

	mutex       sync.Mutex
	lastMessage string
	timedOut    bool
}

// connect starts ssh with the script. Each line of its standard error goes to listen, which may be nil.
// A line for which listen returns false is kept as a possible error message.
func (h Host) connect(script string, listen func(c *connection, line string) bool) (*connection, error) {
	words := append([]string(nil), h.SSH...)
	words = append(words, h.Destination, command(script))
	c := &connection{command: exec.Command(words[0], words[1:]...)}
	input, inputErr := c.command.StdinPipe()
	output, outputErr := c.command.StdoutPipe()
	stderr, stderrErr := c.command.StderrPipe()
	for _, err := range []error{inputErr, outputErr, stderrErr} {
		if err != nil {
			return nil, err
		}
	}
	if err := c.command.Start(); err != nil {
		return nil, fmt.Errorf("cannot start ssh (%w); install it, or name another with --ssh", err)
	}
	c.input = input
	c.output = bufio.NewReader(output)
	c.streams = []io.Closer{input, output, stderr}
	c.timer = time.AfterFunc(startTimeout, func() {
		c.mutex.Lock()
		c.timedOut = true
		c.mutex.Unlock()
		c.abort()
	})
	c.drained.Add(1)
	go func() {
		defer c.drained.Done()
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			line := strings.TrimSpace(lines.Text())
			if line != "" && (listen == nil || !listen(c, line)) {
				c.mutex.Lock()
				c.lastMessage = line
				c.mutex.Unlock()
			}
		}
	}()
	return c, nil
}

// abort also closes the pipes, which a process that ssh started may hold open.
func (c *connection) abort() {
	_ = c.command.Process.Kill() // It may have ended.
	for _, stream := range c.streams {
		stream.Close()
	}
}

// await returns what follows the mark on the next line that has it.
func (c *connection) await() (string, bool) {
	for {
		line, err := c.output.ReadString('\n')
		if err != nil {
			return "", false
		}
		if strings.HasPrefix(line, mark) {
			return strings.TrimSpace(line[len(mark):]), true
		}
	}
}

// finish waits for ssh. whole says whether the far side did all that was expected.
func (c *connection) finish(whole bool) error {
	c.input.Close()
	// A master connection that ssh leaves behind would keep standard error open for ever.
	last := time.AfterFunc(2*time.Second, func() { c.streams[2].Close() })
	c.drained.Wait()
	last.Stop()
	err := c.command.Wait()
	c.timer.Stop()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case err == nil && whole:
		return nil
	case c.timedOut:
		return errors.New("the host stopped answering")
	case c.lastMessage == "":
		return fmt.Errorf("the connection ended early (ssh: %s)", c.command.ProcessState)
	}
	return errors.New(c.lastMessage)
}

// onDone calls act when the context ends, until the returned function is called.
func onDone(ctx context.Context, act func()) (stop func()) {
	stopped := make(chan struct{})
	go func() {
		select {
		case <-ctx.Done():
			act()
		case <-stopped:
		}
	}()
	return func() { close(stopped) }
}

// Platform is what a host runs.
type Platform struct {
	OS, Arch  string
	Installed bool // whether pagebench is on its PATH
}

// Probe asks the host for its platform.
func (h Host) Probe(ctx context.Context) (Platform, error) {
	c, err := h.connect(probeScript, nil)
	if err != nil {
		return Platform{}, err
	}
	defer onDone(ctx, c.abort)()
	answer, answered := c.await()
	if err := c.finish(answered); err != nil {
		return Platform{}, err
	}
	return parsePlatform(answer)
}

func parsePlatform(answer string) (Platform, error) {
	// The probe prints the system, the machine, whether pagebench is installed, and uname -o. Any may be missing.
	words := append(strings.Fields(answer), "", "", "", "")
	systems := map[string]string{"Linux": "linux", "SunOS": "solaris"}
	platform := Platform{OS: systems[words[0]], Arch: words[1], Installed: words[2] == "yes"}
	if words[3] == "illumos" {
		platform.OS = "illumos"
	}
	goNames := map[string]string{"x86_64": "amd64", "aarch64": "arm64", "sparcv9": "sparc64", "i686": "386"}
	if arch, renamed := goNames[words[1]]; renamed {
		platform.Arch = arch
	}
	if platform.OS == "" || !regexp.MustCompile(`^\w+$`).MatchString(platform.Arch) {
		return platform, fmt.Errorf("measuring needs Linux, illumos or Solaris, and the host runs %q on %q", words[0], words[1])
	}
	return platform, nil
}

// Run copies the program over, unless it is empty, and has it serve the request, which is one line.
// It writes what comes back to output in whole lines, and gives each message to listen.
func (h Host) Run(ctx context.Context, program, request []byte, output io.Writer, listen func(message string)) error {
	word := make([]byte, 8)
	if _, err := rand.Read(word); err != nil {
		return err
	}
	c, err := h.connect(startScript, func(c *connection, line string) bool {
		if !strings.HasPrefix(line, mark) {
			return false
		}
		if ctx.Err() == nil {
			c.timer.Reset(silenceTimeout)
		}
		if message := strings.TrimSpace(line[len(mark):]); message != "" {
			listen(message)
		}
		return true
	})
	if err != nil {
		return err
	}
	// The end of its input is what stops the far side, so a lost connection stops it too.
	defer onDone(ctx, func() {
		c.input.Close()
		c.timer.Reset(stopTimeout)
	})()
	go func() {
		header := fmt.Sprintf("%x %d\n", word, len(program))
		// If this fails, so does await.
		_, _ = io.Copy(c.input, io.MultiReader(strings.NewReader(header), bytes.NewReader(program)))
	}()
	if _, ready := c.await(); !ready {
		return c.finish(false)
	}
	c.timer.Reset(silenceTimeout)
	go func() {
		for line := append(request, '\n'); ; line = []byte("\n") {
			if _, err := c.input.Write(line); err != nil {
				return
			}
			time.Sleep(heartbeat)
		}
	}()
	return c.relay(output)
}

func (c *connection) relay(output io.Writer) error {
	var writeErr error
	for {
		line, err := c.output.ReadBytes('\n')
		if err != nil {
			err = c.finish(errors.Is(err, io.EOF) && len(line) == 0)
			if writeErr != nil {
				return writeErr
			}
			return err
		}
		if writeErr == nil {
			_, writeErr = output.Write(line)
			if writeErr != nil {
				c.input.Close()
			}
		}
	}
}
