// The heap and the stack, after uts/common/os/grow.c.
// The stack is a region like any other: the main thread really runs on the one that Linux gave the loader.
#include "space.h"

static uintptr_t libc_break; // libc keeps the exact break, and the kernel rounds its own up to a page.

static int map_growth(uintptr_t start, uintptr_t end, size_t page) {
	return map_segment((struct segment){.start = start, .end = end, .page = page, .protection = PROT_READ | PROT_WRITE}, -1);
}

static size_t limit_of(int resource) {
	struct rlimit limit;
	getrlimit(resource, &limit);
	return limit.rlim_cur;
}

// map_pgsz, as the kernel calls it when the heap or the stack grows. It never chooses a smaller page than before.
static size_t page_on_growth(size_t extent, size_t present) {
	size_t chosen = largest_page_within(extent < machine.largest_automatic ? extent : machine.largest_automatic);
	return space.automatic && chosen > present ? chosen : present;
}

void start_heap_and_stack(uintptr_t bss_start, uintptr_t bss_end) {
	space.bss_start = bss_start;
	space.heap_start = bss_end;
	space.heap_end = round_up(bss_end, BASE_PAGE);
	space.stack_start = machine.stack_top - 64 * KIB;
	space.heap_page = BASE_PAGE;
	space.stack_page = BASE_PAGE;
	space.automatic = true;
	if (map_growth(bss_start, space.heap_end, BASE_PAGE) || map_growth(space.stack_start, machine.stack_top, BASE_PAGE)) {
		stop("cannot map the heap and the stack");
	}
}

// brk_internal. If rounding to the page would pass the limit, it goes on in base pages.
int move_break(uintptr_t end, size_t page) {
	if (round_up(end, page) - space.heap_start > limit_of(RLIMIT_DATA)) {
		page = BASE_PAGE;
	}
	end = round_up(end, page);
	if (end <= space.heap_end) {
		return 0;
	}
	int error = end - space.heap_start > limit_of(RLIMIT_DATA) ? ENOMEM : map_growth(space.heap_end, end, space.heap_page);
	if (error == 0) {
		space.heap_end = end;
	}
	return error;
}

// lib/libc/port/sys/sbrk.c, and brk_lpg
long illumos_sbrk(intptr_t increment) {
	if (increment < 0) {
		stop("a heap that shrinks is not provided");
	}
	hold_space();
	if (libc_break == 0) { // libc asks at its first call, by when advice may have rounded the kernel's break up.
		libc_break = space.heap_end;
	}
	uintptr_t previous = round_up(libc_break, 16);
	size_t page = page_on_growth(previous + increment - space.bss_start, space.heap_page);
	int error = move_break(previous + increment, page);
	if (error == 0) {
		libc_break = previous + increment;
	}
	if (error == 0 && page > space.heap_page && space.heap_end % page == 0) {
		set_page_size(round_up(space.bss_start, page), space.heap_end, page);
		space.heap_page = page;
	}
	release_space();
	return error != 0 ? fail(error) : (long)previous;
}

// grow_internal. If rounding to the page would pass the limit, it goes on in base pages.
int extend_stack(uintptr_t lowest, size_t page) {
	if (machine.stack_top - round_down(lowest, page) > limit_of(RLIMIT_STACK)) {
		page = BASE_PAGE;
	}
	lowest = round_down(lowest, page);
	if (machine.stack_top - lowest > limit_of(RLIMIT_STACK)) {
		return ENOMEM;
	}
	if (lowest >= space.stack_start) {
		return 0;
	}
	int error = map_growth(lowest, space.stack_start, space.stack_page);
	if (error == 0) {
		space.stack_start = lowest;
	}
	return error;
}

// grow and grow_lpg. All that is added is faulted in at once.
bool grow_stack_on_fault(uintptr_t address) {
	const size_t largest_stack = 64 * GIB; // This tells a wild pointer from growth where the stack has no limit.
	if (address >= machine.stack_top || address < machine.stack_top - largest_stack) {
		return false;
	}
	hold_space();
	uintptr_t previous = space.stack_start;
	size_t page = page_on_growth(machine.stack_top - address, space.stack_page);
	bool grown = extend_stack(address, page) == 0;
	if (grown && page > space.stack_page && space.stack_start % page == 0) {
		set_page_size(space.stack_start, round_down(machine.stack_top, page), page);
		space.stack_page = page;
	}
	fill(space.stack_start, previous, MADV_POPULATE_WRITE);
	release_space();
	return grown;
}
