package software

import "github.com/pagebench/pagebench/results"

// The library of this name is that of gperftools. Google's TCMalloc is always linked in, and has no switch.
var _ = register(Recipe{
	Allocator: results.TCMalloc,
	Title:     "TCMalloc",
	Libraries: []string{"libtcmalloc"},
	PartOf:    allPrivateData,
	Pool: func(Owner, results.Host, results.Size) Method {
		return Method{Setting: "TCMALLOC_MEMFS_MALLOC_PATH to a path on a hugetlbfs mount"}
	},
})
