package vm

import (
	"errors"

	"github.com/pagebench/pagebench/results"
)

// Command is a command of memcntl.
type Command int32

// The commands, with illumos's values. Oracle Solaris gives 8 and above other meanings.
const (
	McSync      Command = 1
	McLock      Command = 2
	McUnlock    Command = 3
	McLockAS    Command = 5
	McUnlockAS  Command = 6
	McHatAdvise Command = 7
)

// AdviceTarget is mha_cmd.
type AdviceTarget uint32

// The targets. The manual lists them in another order than their values.
const (
	MapsizeVA     AdviceTarget = 1
	MapsizeBSSBrk AdviceTarget = 2
	MapsizeStack  AdviceTarget = 4
)

// Advice is struct memcntl_mha.
type Advice struct {
	Target   AdviceTarget
	Flags    uint32
	PageSize results.Size
}

// Call is the arguments of one memcntl.
type Call struct {
	Span
	Command Command
	Arg     uintptr // a flag word
	Advice  *Advice // takes the place of Arg
	Attr    Selection
	Mask    int32
}

// ErrNoSuchCall means that the system has no way even to express a call.
var ErrNoSuchCall = errors.New("this system's calls have no such argument")
