package sys

import (
	"github.com/pagebench/pagebench/internal/sys/solaris"
	"github.com/pagebench/pagebench/internal/sys/vm"
)

// Native is the system that this program runs on.
var Native vm.System = solaris.Native()
