package software

import (
	"regexp"

	"github.com/pagebench/pagebench/results"
)

// Node's buffers come from malloc, and only those can have large pages.
var _ = register(Recipe{
	Runtime:  results.NodeJS,
	Title:    "Node.js",
	Programs: regexp.MustCompile(`^node(js)?$`),
	PartOf: func(_ results.Software, mapping results.Mapping) Part {
		if isOutsideMalloc(mapping) {
			return Heap
		}
		return NotOwn
	},
	THP: func(owner Owner, host results.Host) Method {
		method := Malloc(owner.Software).THP(host)
		method.Note = "That reaches its buffers, but not V8's heap."
		return method
	},
	SmallPieces: func(Owner, results.Host) string {
		return "V8 keeps its heap in such pieces, and has no switch for that."
	},
})
