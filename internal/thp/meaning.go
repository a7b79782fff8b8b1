package thp

import "path"

// Meaning says what a value of a setting does, as a clause.
func Meaning(key, value string) string {
	switch {
	case key == MaxPtesNoneKey && value == "0":
		return "khugepaged collapses no block that has an unused page, so it adds no memory. " +
			"From Linux 6.12 the kernel may also split any THP that has a page of zeros"
	case key == MaxPtesNoneKey:
		return "khugepaged fills up to " + value + " unused pages to collapse a block, which adds memory"
	case key == DefragKey:
		return defragMeanings[value]
	case Mode(value) == Inherit:
		return "this size follows the top-level setting"
	case Memory(path.Base(key)) == Shared:
		return sharedMeanings[Mode(value)]
	}
	return privateMeanings[Mode(value)]
}

var privateMeanings = map[Mode]string{
	Always:  "private memory gets large pages unasked",
	Madvise: "only private memory with MADV_HUGEPAGE gets large pages",
	Never:   "private memory gets no large pages, even if it asks",
}

var sharedMeanings = map[Mode]string{
	Always:     "shared memory gets large pages unasked, however small it is",
	WithinSize: "shared memory gets large pages unasked, where a whole one fits",
	Advise:     "only shared memory with MADV_HUGEPAGE gets large pages",
	Never:      "shared memory gets no large pages, unless it is on a tmpfs with the option huge=",
	Deny:       "no shared memory gets large pages, whatever a tmpfs's options say",
	Force:      "all shared memory gets large pages, whatever a tmpfs's options say",
}

// defragMeanings say what a fault does if no large page is free.
var defragMeanings = map[string]string{
	"always":        "if no large page is free, every fault stalls while the kernel compacts memory",
	"defer":         "no fault stalls for a large page; the kernel compacts memory in the background",
	"defer+madvise": "only memory with MADV_HUGEPAGE stalls for a large page; for the rest, the kernel compacts later",
	"madvise":       "only memory with MADV_HUGEPAGE stalls for a large page; the rest gets base pages if none is free",
	"never":         "no fault stalls for a large page; it gets base pages if none is free",
}
