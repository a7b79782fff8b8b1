//go:build !windows

package stop

import "syscall"

const resume = syscall.SIGCONT
