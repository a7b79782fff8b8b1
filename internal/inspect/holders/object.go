package holders

import (
	"sort"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/results"
)

// object is memory that counts once: a file, a segment, or a private mapping with its copies in forked processes.
type object struct {
	kind results.HolderKind
	name string
	page results.Size
	// device is that of its hugetlbfs.
	device string
	file   File     // set if stat could be called
	paths  []string // the names that it has in this process's mounts
	users  []results.ProcessName

	// used is the pages that it has. Unless isUsedExact, it may have more that no readable process has touched.
	used        uint64
	isUsedExact bool
	// Without a file, used is the sum of these: the pages that one process alone maps, and the most that any shares.
	ownPages, mostShared uint64
	// The kernel does not show reservations, so these three are what the object may have, used or reserved.
	mapped     []pageRange // the shared mappings that reserve
	reserved   uint64      // what a private mapping has not yet touched
	wholePages uint64      // its length

	// makersParent is the parent of the user that is taken to have made it. If that is a user too, it is the maker.
	makersParent int

	nodes    map[int]uint64
	isOrphan bool
	segment  int
}

// objectKey is equal for all the mappings of one object.
type objectKey struct {
	object string // the device and inode
	// A segment's inode is its id, which each namespace counts for itself.
	isSegment bool
	namespace string
	// A private mapping of a file has pages of its own. Its address tells it from other such mappings.
	isPrivate bool
	start     uintptr
}

// pageRange is a part of a file, in pages.
type pageRange struct{ first, end uint64 }

// evidence is how far reservations are inferred. Each level adds to those before it.
type evidence int

const (
	usedOnly      evidence = iota
	sharedRanges           // A shared mapping reserves its range, unless it has MAP_NORESERVE.
	privateRanges          // So does a private one, but only until the process that made it ends.
	fileLengths            // A file keeps the reservation of a mapping that has gone, but may only have been made longer.
)

// pages returns what the object has used or reserved, by that evidence.
func (o *object) pages(level evidence) uint64 {
	pages := o.used
	if level >= sharedRanges {
		pages = arith.Max(pages, coveredPages(o.mapped))
	}
	if level >= privateRanges {
		pages += o.reserved
	}
	if level >= fileLengths {
		pages = arith.Max(pages, o.wholePages)
	}
	return pages
}

// coveredPages counts the pages that are in any of the ranges.
func coveredPages(ranges []pageRange) (pages uint64) {
	sort.Slice(ranges, func(i, j int) bool { return ranges[i].first < ranges[j].first })
	var reached uint64
	for _, r := range ranges {
		pages += arith.SaturatingSub(r.end, arith.Max(r.first, reached))
		reached = arith.Max(reached, r.end)
	}
	return pages
}

func (o *object) isFull() bool { return o.isUsedExact && o.used > 0 && o.used == o.wholePages }

func (o *object) pagesIn(bytes results.Size) uint64 { return uint64(bytes.RoundUp(o.page) / o.page) }

// setFile takes in what stat says.
func (o *object) setFile(file File) {
	o.file = file
	o.used = o.pagesIn(file.AllocatedBytes)
	o.isUsedExact = true
	o.wholePages = o.pagesIn(file.Bytes)
}

// addUser expects each process's mappings together.
func (o *object) addUser(user results.ProcessName) {
	if len(o.users) == 0 || o.users[len(o.users)-1] != user {
		o.users = append(o.users, user)
	}
}

// object returns the one with that key, or adds the new one.
func (s *survey) object(key objectKey, fresh object) (o *object, isNew bool) {
	if known := s.byKey[key]; known != nil {
		return known, false
	}
	s.byKey[key] = &fresh
	s.objects = append(s.objects, &fresh)
	return &fresh, true
}
