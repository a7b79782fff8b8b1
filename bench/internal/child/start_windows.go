package child

import (
	"os"
	"os/exec"

	"github.com/pagebench/pagebench/results"
)

func executable() (string, error) { return os.Executable() }

func start(command *exec.Cmd, _ results.Size) error { return command.Start() }

func killGroup(leader *os.Process) { _ = leader.Kill() } // It may have just ended.
