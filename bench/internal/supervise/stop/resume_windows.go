package stop

import "syscall"

// resume is no signal: nothing is started on Windows.
const resume = syscall.Signal(0)
