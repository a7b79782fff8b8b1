package child

import (
	"os"
	"os/exec"
)

func executable() (string, error) { return os.Executable() }

func start(command *exec.Cmd, _ Job) error { return command.Start() }

func killGroup(leader *os.Process) { _ = leader.Kill() } // It may have just ended.
