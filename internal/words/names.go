//go:build gc

package words

import (
	"fmt"
	"time"

	"github.com/pagebench/pagebench/results"
)

// Moment writes the time of a run.
func Moment(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }

// HostName is how every table and title names a host, so that none can omit an emulator.
func HostName(host results.Host) string {
	if host.Emulated {
		return host.Name + " (emulated)"
	}
	return host.Name
}

// UnitName writes a unit for a heading.
func UnitName(unit results.Unit) string {
	if unit == results.Microseconds {
		return "µs"
	}
	return string(unit)
}

// Copies says that some inputs were left out. The kind is "run" or "file".
func Copies(count int, kind string) string {
	if count == 1 {
		return fmt.Sprintf("1 copy was dropped: a %s counts once, whatever its name.", kind)
	}
	return fmt.Sprintf("%d copies were dropped: a %s counts once, whatever its name.", count, kind)
}
