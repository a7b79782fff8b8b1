// Package hostlock keeps two runs on one host apart, with a lock that dies with its holder.
// Start at [Take].
package hostlock

import (
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/secret"
)

// Holder is the process that has the lock.
type Holder struct {
	PID     int
	Command string
}

// SharedPath returns the file that every user of the host locks. On Linux it is a device that
// always exists and that anyone may open, so nothing is created, owned or left behind.
func SharedPath() string {
	if runtime.GOOS == "linux" {
		return "/dev/zero"
	}
	return "/tmp/.pagebench.lock"
}

func holder(pid int) *Holder {
	arguments, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/cmdline") // The number alone will do.
	words := secret.MaskWords(strings.Split(string(arguments), "\x00"))
	return &Holder{PID: pid, Command: strings.TrimSpace(strings.Join(words, " "))}
}
