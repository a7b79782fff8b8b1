package software

import (
	"regexp"

	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Its memory comes from a TCMalloc that is linked in, and that never advises.
var _ = register(Recipe{
	Runtime:  results.Runtime("mongodb"),
	Title:    "MongoDB",
	Programs: regexp.MustCompile(`^mongo[ds]$`),
	ReadFiles: func(files Files, found *results.Software) {
		// From 8.0 it checks this setting as it starts.
		if program := files.Program(); len(program.Constants) > 0 && !program.Has("max_ptes_none") {
			addTrait(found, mongoBefore8)
		}
	},
	PartOf: allPrivateData,
	THP:    mongoTHP,
	Pool:   func(Owner, results.Host, results.Size) Method { return Method{Lack: "MongoDB cannot use a pool."} },
})

const mongoBefore8 results.Trait = "mongodb-before-8"

func mongoTHP(owner Owner, host results.Host) Method {
	if hasTrait(owner.Software, mongoBefore8) {
		return Method{Lack: "Before 8.0, MongoDB's makers ask for THP to be off.", IsUnwanted: true}
	}
	writes := []results.Setting{thp.Write(thp.Private.TopKey(), string(thp.Always))}
	if largest := thp.Largest(host); !largest.FollowsTop() {
		writes = append(writes, thp.Write(largest.Key, string(thp.Inherit)))
	}
	return Method{
		Lack:   "MongoDB has no switch. From 8.0 it asks for three settings of the host, and before that for THP to be off.",
		Writes: append(writes, thp.Write(thp.DefragKey, "defer+madvise"), thp.Write(thp.MaxPtesNoneKey, "0")),
	}
}
