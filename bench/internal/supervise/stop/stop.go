// Package stop is the one way in which pagebench ends a user's processes: SIGTERM, a minute to save, and only then SIGKILL.
// Start at [Stopper.End].
package stop

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
)

// Grace is how long processes have to end after SIGTERM.
const Grace = time.Minute

const (
	// quietWait is how long a wait goes on before the user is told of it.
	quietWait = 2 * time.Second
	// killWait is for a process to give its memory back, once it has been killed.
	killWait = 30 * time.Second
)

// Stopper ends processes.
type Stopper struct {
	Grace time.Duration
	// Say tells the user what is being waited for.
	Say func(string)
	// Hurry cuts the present wait short, with each value that it gets. It may be nil.
	Hurry <-chan struct{}
}

// KilledError means that some processes did not end by themselves. Nothing may be started on their data unchecked.
type KilledError struct {
	Killed string // their names and numbers
	Waited time.Duration
	// Survivors names those that not even SIGKILL ended, such as another user's.
	Survivors string
}

func (e *KilledError) Error() string {
	if e.Survivors != "" {
		return fmt.Sprintf("could not end %s, not even with SIGKILL, so nothing more is started", e.Survivors)
	}
	return fmt.Sprintf("killed %s, which had not ended %s after SIGTERM. The data may need recovery, so nothing more is started",
		e.Killed, e.Waited.Round(time.Second))
}

// End returns once list shows no living process. It lists a parent before its children. The result is nil unless one was killed.
func (s Stopper) End(list func() []int) *KilledError {
	start := time.Now()
	asked := map[int]string{}
	hasSaid := false
	for {
		living := survey(list)
		waited := time.Since(start)
		switch {
		case len(living) == 0:
			return nil
		case waited >= s.Grace:
			return kill(list, living, waited)
		case waited >= quietWait && !hasSaid:
			s.Say(fmt.Sprintf("waiting up to %s for %s to end after SIGTERM; a second Ctrl-C kills at once", s.Grace, living))
			hasSaid = true
		}
		living.askToEnd(asked)
		select {
		case <-s.Hurry:
			return kill(list, survey(list), time.Since(start))
		case <-time.After(time.Millisecond + waited/100):
		}
	}
}

// Await returns once something is done, or the limit has passed, or the user is in a hurry.
func (s Stopper) Await(what string, limit time.Duration, isDone func() bool) {
	start := time.Now()
	hasSaid := false
	for waited := time.Duration(0); waited < limit && !isDone(); waited = time.Since(start) {
		if waited >= quietWait && !hasSaid {
			s.Say(fmt.Sprintf("waiting up to %s for %s to finish; a second Ctrl-C ends the wait", limit, what))
			hasSaid = true
		}
		select {
		case <-s.Hurry:
			return
		case <-time.After(time.Millisecond + waited/100):
		}
	}
}

// kill repeats until none is alive, since one may have started another.
func kill(list func() []int, living processes, waited time.Duration) *KilledError {
	if len(living) == 0 {
		return nil
	}
	killed := &KilledError{Killed: living.String(), Waited: waited}
	for deadline := time.Now().Add(killWait); len(living) > 0; living = survey(list) {
		if time.Now().After(deadline) {
			killed.Survivors = living.String()
			break
		}
		for _, p := range living {
			p.signal(syscall.SIGKILL)
		}
		time.Sleep(time.Millisecond)
	}
	return killed
}

type process struct {
	pid int
	vm.ProcessStatus
}

func (p process) signal(which syscall.Signal) {
	if found, err := os.FindProcess(p.pid); err == nil {
		_ = found.Signal(which) // It may have just ended.
		_ = found.Release()
	}
}

type processes []process

// survey makes sure before it reports that none is left: a listing misses the children of a process that ends meanwhile.
func survey(list func() []int) processes {
	pids := list()
	for {
		if living := livingAmong(pids); len(living) > 0 {
			return living
		}
		earlier := pids
		pids = list()
		if reflect.DeepEqual(pids, earlier) {
			return nil
		}
	}
}

func livingAmong(pids []int) (living processes) {
	for _, pid := range pids {
		if status, ended := sys.ReadProcessStatus(pid); ended == nil {
			living = append(living, process{pid: pid, ProcessStatus: status})
		}
	}
	return living
}

// askToEnd sends SIGTERM to each process once. Every process gets it, because a database's sessions would otherwise hold
// up its shutdown. One that a process starts after its SIGTERM may be saving for it, and is left alone while that lives.
// asked has the name that each had when it was asked, since a shell's child can lose a signal on its way to exec.
func (all processes) askToEnd(asked map[int]string) {
	isEnding := map[int]bool{}
	hasChild := map[int]bool{}
	for _, p := range all {
		name, wasAsked := asked[p.pid]
		isEnding[p.pid] = wasAsked && name == p.Name || !wasAsked && isEnding[p.Parent]
		hasChild[p.Parent] = true
	}
	for _, p := range all {
		// These two kill their child two seconds after SIGTERM. Left alone, they end with it.
		isImpatient := (p.Name == "su" || p.Name == "runuser") && hasChild[p.pid]
		if !isEnding[p.pid] && !isImpatient {
			p.signal(syscall.SIGTERM)
			p.signal(resume) // One that is stopped would not see the first.
			asked[p.pid] = p.Name
		}
	}
}

func (all processes) String() string {
	const mostNamed = 3
	var names []string
	for i, p := range all {
		if i == mostNamed {
			return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(all)-mostNamed)
		}
		names = append(names, fmt.Sprintf("%s (%d)", p.Name, p.pid))
	}
	return strings.Join(names, ", ")
}
