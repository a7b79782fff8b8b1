package planning

import (
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// CoresOf maps each processor that has siblings to the list of its core's threads.
func CoresOf(host results.Host) map[int]string {
	coreOf := map[int]string{}
	for _, siblings := range host.Siblings {
		for _, cpu := range text.ParseList(siblings) {
			coreOf[cpu] = siblings
		}
	}
	return coreOf
}
