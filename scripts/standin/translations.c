// Which pages are present, and of what size. A large page is always free here, and it is present as soon as
// any of the Linux pages under it is. Unlike on illumos, new advice leaves the translations in place.
#include "space.h"

static uint64_t linux_entry(struct pagemap *pagemap, uintptr_t address) {
	uintptr_t first = round_down(address, COUNT(pagemap->entries) * LINUX_PAGE);
	if (first != pagemap->first || first == 0) {
		pagemap->first = first;
		off_t offset = first / LINUX_PAGE * sizeof(uint64_t);
		if (pread(pagemap->file, pagemap->entries, sizeof pagemap->entries, offset) <= 0) {
			memset(pagemap->entries, 0, sizeof pagemap->entries); // The process has ended.
		}
	}
	return pagemap->entries[(address - first) / LINUX_PAGE];
}

// segvn_fault in uts/common/vm/seg_vn.c: the preferred size where the whole page fits, and otherwise the base size.
struct page page_at(struct pagemap *pagemap, const struct segment *segment, uintptr_t address) {
	const uint64_t present = 1UL << 63;
	const uint64_t away = 1UL << 62; // swapped, or being moved by Linux's compaction at this moment
	const uint64_t file_or_shared = 1UL << 61;
	const uint64_t exclusive = 1UL << 56;
	size_t size = segment->page;
	if (round_down(address, size) < segment->start || round_down(address, size) + size > segment->end) {
		size = BASE_PAGE;
	}
	struct page page = {.start = round_down(address, size), .end = round_down(address, size) + size};
	for (uintptr_t at = page.start; at < page.end && !page.present; at += LINUX_PAGE) {
		uint64_t entry = linux_entry(pagemap, at);
		page.present = entry & (present | away);
		page.own = page.present && (entry & (exclusive | away)) && !(entry & file_or_shared);
	}
	return page;
}

// meminfo in uts/common/syscall/lgrpsys.c, for MEMINFO_VPAGESIZE alone.
long illumos_meminfo(const uint64_t *addresses, int count, const uint32_t *requests, int request_count,
	uint64_t *answers, uint32_t *validity) {
	enum { MEMINFO_VPAGESIZE = 0x30000, MAX_MEMINFO_CNT = 256, MAPPED = 1, ANSWERED = 2 };
	if (count < 1 || request_count < 1) {
		return fail(EINVAL);
	}
	if (request_count != 1 || requests[0] != MEMINFO_VPAGESIZE) {
		stop("meminfo request %#x is not provided", requests[0]);
	}
	struct pagemap pagemap = {.file = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC)};
	struct page page = {0};
	hold_space();
	for (int i = 0; i < count && i < MAX_MEMINFO_CNT; i++) {
		answers[i] = 0xdead0000; // An answer that is not valid means nothing.
		validity[i] = 0;
		if (addresses[i] < page.start || addresses[i] >= page.end) {
			const struct segment *segment = segment_at(addresses[i]);
			if (segment == NULL) {
				continue;
			}
			page = page_at(&pagemap, segment, addresses[i]);
		}
		validity[i] = MAPPED;
		if (page.present) {
			validity[i] |= ANSWERED;
			answers[i] = page.end - page.start;
		}
	}
	release_space();
	close(pagemap.file);
	return 0;
}
