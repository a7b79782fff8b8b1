package bench

import (
	"runtime/debug"

	"github.com/pagebench/pagebench/bench/internal/regions"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/internal/child"
)

// A trial needs no call from the program. If Serve was not called, its process turns to the work here, before main.
func init() {
	if child.ServesBeforeMain() {
		regions.Serve()
	}
}

// Serve does the work that this process was started for and exits, if it is one of pagebench's own.
// Otherwise it returns at once. To measure a [Program], call it first in main, and in TestMain.
func Serve() {
	regions.Serve()
	session.Serve()
}

// Version names this build of pagebench.
func Version() string {
	const module = "github.com/pagebench/pagebench"
	if stamp != "" {
		return stamp
	}
	if build, known := debug.ReadBuildInfo(); known {
		for _, part := range append(build.Deps, &build.Main) {
			if part.Path == module && part.Version != "" && part.Version != "(devel)" {
				return part.Version
			}
		}
	}
	return "devel"
}
