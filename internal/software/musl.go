package software

import "github.com/pagebench/pagebench/results"

var _ = register(Recipe{
	Allocator: results.Musl,
	Title:     "musl",
	Libraries: []string{"ld-musl"},
	Rank:      Beneath,
	PartOf:    allPrivateData,
})
