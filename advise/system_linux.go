package advise

import (
	"github.com/pagebench/pagebench/advise/internal/linux"
	"github.com/pagebench/pagebench/advise/internal/vm"
)

var system vm.System = linux.System{}
