package software

import "github.com/pagebench/pagebench/results"

var _ = register(Recipe{
	Runtime:      results.GoRuntime,
	Title:        "Go",
	Rank:         Beneath,
	Shows:        hasGoHeap,
	IsLinkedInto: func(program File, _ results.Software) bool { return program.IsGo },
	ReadLaunch: func(launch Launch, found *results.Software) {
		if optionIn(launch.Getenv("GODEBUG"), ",", "disablethp=") == "1" {
			addSwitch(found, results.GoRefusesTHP)
		}
	},
	// The C library of a program that uses cgo holds next to none of its memory.
	ReadFiles: func(_ Files, found *results.Software) { found.Allocator = "" },
	PartOf:    allPrivateData,
	THP: func(Owner, results.Host) Method {
		return Method{Lack: "The Go runtime has no switch to advise its heap."}
	},
	Pool: func(Owner, results.Host, results.Size) Method {
		return Method{Lack: "The Go runtime cannot use a pool."}
	},
	Refusal: goRefusal,
})

// hasGoHeap looks where Go's runtime starts its heap. From Go 1.26 that is at a random address, and only the file tells.
func hasGoHeap(process results.Process) bool {
	const heapStart = 0xc000000000
	for i := range process.Mappings {
		if process.Mappings[i].Start == heapStart {
			return true
		}
	}
	return false
}

func goRefusal(software results.Software) Explanation {
	if software.Has(results.GoRefusesTHP) {
		return Explanation{
			Observed:      "GODEBUG has disablethp=1, so the Go runtime marked it MADV_NOHUGEPAGE",
			Remedy:        "Remove disablethp=1 from its environment.",
			IsUsersChoice: true,
		}
	}
	return Explanation{
		Observed: "the Go runtime marked it MADV_NOHUGEPAGE",
		Remedy:   "Go does that under GODEBUG=disablethp=1, and before Go 1.21 to memory that it has given back.",
	}
}
