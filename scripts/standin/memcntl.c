// memcntl, after uts/common/syscall/memcntl.c, as_ctl in uts/common/vm/vm_as.c, and seg_vn.c beside it.
// A lock is only recorded, so it needs no privilege of Linux. Each process is a project of its own.
#include "space.h"

// uts/common/sys/mman.h
enum { MC_SYNC = 1, MC_LOCK = 2, MC_UNLOCK = 3, MC_LOCKAS = 5, MC_UNLOCKAS = 6, MC_HAT_ADVISE = 7 };
enum { MHA_MAPSIZE_VA = 1, MHA_MAPSIZE_BSSBRK = 2, MHA_MAPSIZE_STACK = 4 };
enum { PROTECTIONS = 0x7, SHARED = 0x10, PRIVATE = 0x20 };
struct advice {
	uint32_t target, flags;
	size_t page;
};
static const uintptr_t highest_address = 1UL << 47;

// segvn_lockop: any attributes must equal the protection, and they mean private unless they say SHARED.
// segspt_shmlockop in seg_spt.c does not look at them.
static bool is_selected(const struct segment *segment, int attributes) {
	if (attributes == 0 || segment->kind == DISM) {
		return true;
	}
	return segment->protection == (attributes & PROTECTIONS) && segment->shared == ((attributes & SHARED) != 0);
}

size_t locked_bytes(void) {
	size_t total = 0;
	EACH_SEGMENT(segment, &space) {
		total += segment->locked && !segment->unreserved ? segment->end - segment->start : 0;
	}
	return total;
}

// Untouched MAP_NORESERVE memory is not locked, but it is charged in full for a moment, and so it must fit.
static int lock(uintptr_t start, uintptr_t end, int attributes) {
	split_at_edges(start, end);
	size_t total = locked_bytes();
	EACH_SEGMENT_IN(segment, start, end) {
		if (segment->locked || !is_selected(segment, attributes)) {
			continue;
		}
		size_t length = segment->end - segment->start;
		if (total + length > machine.lock_limit) {
			return EAGAIN;
		}
		total += segment->unreserved ? 0 : length;
	}
	EACH_SEGMENT_IN(segment, start, end) {
		if (is_selected(segment, attributes) && !segment->unreserved) {
			segment->locked = true;
			fill(segment->start, segment->end, MADV_POPULATE_READ);
		}
	}
	return 0;
}

static int unlock(uintptr_t start, uintptr_t end, int attributes) {
	split_at_edges(start, end);
	EACH_SEGMENT_IN(segment, start, end) {
		if (is_selected(segment, attributes) && segment->kind != ISM) {
			segment->locked = false;
		}
	}
	return 0;
}

// segvn_sync. The flags have the same numbers on Linux.
static int write_back(uintptr_t start, uintptr_t end, uintptr_t flags, int attributes) {
	if ((flags & ~(MS_SYNC | MS_ASYNC | MS_INVALIDATE)) != 0 || ((flags & MS_SYNC) && (flags & MS_ASYNC))) {
		return EINVAL;
	}
	split_at_edges(start, end);
	EACH_SEGMENT_IN(segment, start, end) {
		if (!is_selected(segment, attributes)) {
			continue;
		}
		if ((flags & MS_INVALIDATE) && segment->locked) {
			return EBUSY;
		}
		if (segment->kind == MAPPED_FILE && segment->shared) {
			msync((void *)segment->start, segment->end - segment->start, flags & MS_ASYNC ? MS_ASYNC : MS_SYNC);
			madvise((void *)segment->start, segment->end - segment->start, flags & MS_INVALIDATE ? MADV_DONTNEED : MADV_NORMAL);
		}
	}
	return 0;
}

// as_setpagesize and segvn_setpagesize
int set_page_size(uintptr_t start, uintptr_t end, size_t page) {
	if (!is_mapped(start, end)) {
		return ENOMEM;
	}
	split_at_edges(start, end);
	EACH_SEGMENT_IN(segment, start, end) {
		const struct segment *next = segment_at(segment->end);
		bool two_protections = segment->end % page != 0 && next->protection != segment->protection;
		bool refuses_large = (segment->unreserved && !segment->shared) || segment->kind == ISM || segment->kind == DISM;
		if (two_protections || (refuses_large && page != segment->page)) {
			return EINVAL;
		}
		segment->page = page;
	}
	return 0;
}

static int advise_range(uintptr_t start, size_t length, size_t page) {
	if (page == 0) { // as_set_default_lpsize promotes the aligned parts.
		page = largest_page_within(length);
		start = round_up(start, BASE_PAGE);
		return set_page_size(round_up(start, page), round_down(start + length, page), page);
	}
	if (start % page != 0 || length % page != 0) {
		return EINVAL;
	}
	return set_page_size(start, start + length, page);
}

// Size 0 goes by the present extent. The break is moved to a boundary, and it is an error if the limit prevents that.
static int advise_heap(size_t page) {
	if (page == 0) {
		page = largest_page_within(space.heap_end - space.bss_start);
	}
	int error = move_break(space.heap_end, page);
	if (error != 0 || space.heap_end % page != 0) {
		return ENOMEM;
	}
	space.heap_page = page;
	return set_page_size(round_up(space.bss_start, page), space.heap_end, page);
}

static int advise_stack(size_t page) {
	if (page == 0) {
		page = largest_page_within(machine.stack_top - space.stack_start);
	}
	int error = extend_stack(space.stack_start, page);
	if (error != 0 || space.stack_start % page != 0) {
		return ENOMEM;
	}
	space.stack_page = page;
	return set_page_size(space.stack_start, round_down(machine.stack_top, page), page);
}

static int advise(uintptr_t start, size_t length, const struct advice *advice) {
	bool is_range = advice->target == MHA_MAPSIZE_VA;
	bool is_heap = advice->target == MHA_MAPSIZE_BSSBRK;
	bool is_stack = advice->target == MHA_MAPSIZE_STACK;
	if (!(is_range || is_heap || is_stack) || advice->flags != 0 || (!is_range && (start != 0 || length != 0))) {
		return EINVAL;
	}
	if (!is_range && advice->page != 0) {
		space.automatic = false; // It stays off for both, even if the call fails.
	}
	if (advice->page != 0 && largest_page_within(advice->page) != advice->page) {
		return EINVAL;
	}
	int error;
	if (is_range) {
		error = advise_range(start, length, advice->page);
		trace("advise range page=%zu errno=%d extent=%zu", advice->page, error, length);
	} else if (is_heap) {
		error = advise_heap(advice->page);
		trace("advise heap page=%zu errno=%d extent=%zu", advice->page, error, space.heap_end - space.heap_start);
	} else {
		error = advise_stack(advice->page);
		trace("advise stack page=%zu errno=%d extent=%zu", advice->page, error, machine.stack_top - space.stack_start);
	}
	return error;
}

static int control_whole_space(int command, uintptr_t flags, int attributes) {
	if (command == MC_UNLOCKAS) {
		space.lock_future = false;
		return unlock(0, highest_address, attributes);
	}
	if (flags == 0 || (flags & ~(MCL_CURRENT | MCL_FUTURE)) != 0) {
		return EINVAL;
	}
	if (flags & MCL_FUTURE) {
		space.lock_future = true; // It stays set even if the rest fails.
	}
	return flags & MCL_CURRENT ? lock(0, highest_address, attributes) : 0;
}

static int control(uintptr_t start, size_t length, int command, uintptr_t argument, int attributes) {
	if (command == MC_HAT_ADVISE) {
		return attributes != 0 ? EINVAL : advise(start, length, (const struct advice *)argument);
	}
	bool whole_space = command == MC_LOCKAS || command == MC_UNLOCKAS;
	if (whole_space ? start != 0 || length != 0 : start % BASE_PAGE != 0 || length == 0) {
		return EINVAL;
	}
	uintptr_t end = start + round_up(length, BASE_PAGE);
	if (end < start || end > highest_address) {
		return ENOMEM;
	}
	if ((attributes & ~(PROTECTIONS | SHARED | PRIVATE)) != 0 || ((attributes & SHARED) && (attributes & PRIVATE))) {
		return EINVAL;
	}
	if (!whole_space && command != MC_SYNC && command != MC_LOCK && command != MC_UNLOCK) {
		stop("memcntl command %d is not provided", command);
	}
	if (command != MC_SYNC && !has_lock_privilege()) {
		return EPERM;
	}
	if (whole_space) {
		return control_whole_space(command, argument, attributes);
	}
	if (!is_mapped(start, end)) {
		return ENOMEM;
	}
	if (command == MC_SYNC) {
		return write_back(start, end, argument, attributes);
	}
	return command == MC_LOCK ? lock(start, end, attributes) : unlock(start, end, attributes);
}

long illumos_memcntl(uintptr_t start, size_t length, int command, uintptr_t argument, int attributes, int mask) {
	hold_space();
	int error = mask != 0 ? EINVAL : control(start, length, command, argument, attributes);
	release_space();
	return error != 0 ? fail(error) : 0;
}
