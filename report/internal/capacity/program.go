package capacity

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

// ProgramSetting says what the program must be told, so that it uses the option's pools. It names the setting
// that makes the program fail without them, since one that falls back leaves the pool idle.
func (p *Plan) ProgramSetting(option Option) string {
	if len(option.Pools) == 0 {
		return ""
	}
	page := option.Pools[0].Page
	// ifUnusual returns the setting that names the page size, unless that is the host's default.
	ifUnusual := func(format string) string {
		if page == StandardPage(p.Host) {
			return ""
		}
		return fmt.Sprintf(format, page)
	}
	const strictly = ", so that it fails rather than falls back and leaves the pool idle."
	software := p.Load.Software()
	switch {
	case software.Runtime == results.PostgreSQL:
		return "Set huge_pages=on" + ifUnusual(" and huge_page_size=%sB") + strictly
	case software.Runtime == results.Oracle:
		return "Set USE_LARGE_PAGES=ONLY" + strictly
	case software.Runtime == results.MySQL:
		return "Set large-pages. It has no strict setting, so look in its log for a warning that it fell back."
	case software.Runtime == results.HotSpot:
		return "Add -XX:+UseLargePages" + ifUnusual(" -XX:LargePageSizeInBytes=%s") + " -XX:+AlwaysPreTouch. " +
			"HotSpot has no strict setting: it warns and falls back. -Xlog:pagesize shows what it got."
	case p.Load.Live == nil && !option.Pools[0].Fixed.IsZero():
		return "Use its strict setting (huge_pages=on for PostgreSQL, USE_LARGE_PAGES=ONLY for Oracle)" + strictly
	case !option.Pools[0].Fixed.IsZero():
		return "It must ask for the pool itself, with MAP_HUGETLB or SHM_HUGETLB. If it has a strict setting, use that" + strictly
	}
	return "It must ask for the pool itself: " + mallocSetting(software, page) + "MAP_HUGETLB for its own mappings. " +
		"A program that falls back leaves the pool idle."
}

func mallocSetting(software results.Software, page results.Size) string {
	setting := fmt.Sprintf("GLIBC_TUNABLES=glibc.malloc.hugetlb=%d", uint64(page))
	switch {
	case software.Allocator == results.Mimalloc:
		setting = "MIMALLOC_ALLOW_LARGE_OS_PAGES=1"
	case software.Allocator == results.TCMalloc:
		setting = "TCMALLOC_MEMFS_MALLOC_PATH, on a hugetlbfs mount,"
	case software.Runtime == results.Python:
		setting = "PYTHONMALLOC=malloc " + setting
	}
	return setting + " for malloc, or "
}
