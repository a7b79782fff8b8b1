package sys

import (
	"github.com/pagebench/pagebench/internal/sys/linux"
	"github.com/pagebench/pagebench/internal/sys/vm"
)

// Native is the system that this program runs on.
var Native vm.System = linux.System{}
