package advise

import (
	"github.com/pagebench/pagebench/advise/internal/solaris"
	"github.com/pagebench/pagebench/advise/internal/vm"
)

var system vm.System = solaris.Native()
