// Mappings and System V segments. No swap is reserved here, so no mapping, sbrk or fork fails for lack of it.
#include "space.h"

#include <sys/shm.h>
#include <sys/stat.h>

// fill faults a range in. how is MADV_POPULATE_READ or MADV_POPULATE_WRITE.
void fill(uintptr_t start, uintptr_t end, int how) { madvise((void *)start, end - start, how); }

// free_range reserves addresses, and returns 0 if there are none.
uintptr_t free_range(size_t length, size_t alignment) {
	void *found = mmap(NULL, length + alignment, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (found == MAP_FAILED) {
		return 0;
	}
	uintptr_t start = round_up((uintptr_t)found, alignment);
	munmap(found, start - (uintptr_t)found);
	munmap((void *)(start + length), (uintptr_t)found + alignment - start);
	return start;
}

// as_map in uts/common/vm/vm_as.c. Under MCL_FUTURE, a mapping that cannot be locked is not made.
int map_segment(struct segment wanted, int file) {
	size_t length = wanted.end - wanted.start;
	wanted.locked = space.lock_future;
	if (wanted.locked && locked_bytes() + length > machine.lock_limit) {
		return EAGAIN;
	}
	int flags = MAP_FIXED | MAP_NORESERVE;
	flags |= wanted.shared ? MAP_SHARED : MAP_PRIVATE;
	flags |= wanted.kind == ANONYMOUS ? MAP_ANONYMOUS : 0;
	if (mmap((void *)wanted.start, length, wanted.protection, flags, file, wanted.offset) == MAP_FAILED) {
		return errno;
	}
	// Linux's own large pages only make a giant region quick to fill. Elsewhere they would blur what is present.
	const size_t giant = 256 * MIB;
	madvise((void *)wanted.start, length, length >= giant ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
	if (wanted.locked && !wanted.unreserved) {
		fill(wanted.start, wanted.end, MADV_POPULATE_READ);
	}
	record_segment(wanted);
	return 0;
}

static size_t automatic_page(size_t length) {
	return largest_page_within(length < machine.largest_automatic ? length : machine.largest_automatic);
}

// choose_addr in uts/common/os/grow.c: the hint if it is free, and otherwise an address that suits large pages.
static uintptr_t choose_address(uintptr_t hint, size_t length, size_t alignment) {
	const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE;
	hint = round_down(hint, BASE_PAGE);
	if (hint != 0 && mmap((void *)hint, length, PROT_NONE, flags, -1, 0) != MAP_FAILED) {
		return hint;
	}
	return free_range(length, alignment > automatic_page(length) ? alignment : automatic_page(length));
}

// smmap_common in uts/common/os/grow.c. Anonymous memory gets large pages unasked, unless it is MAP_NORESERVE.
long illumos_mmap(uintptr_t address, size_t length, int protection, int flags, int file, off_t offset) {
	enum { SUN_MAP_NORESERVE = 0x40, SUN_MAP_ANON = 0x100, SUN_MAP_ALIGN = 0x200 };
	int type = flags & (MAP_SHARED | MAP_PRIVATE);
	bool fixed = flags & MAP_FIXED;
	bool aligned = flags & SUN_MAP_ALIGN;
	bool anonymous = flags & SUN_MAP_ANON;
	bool bad_alignment = aligned && (fixed || (address & (address - 1)) != 0 || address % BASE_PAGE != 0);
	bool bad_type = type != MAP_SHARED && type != MAP_PRIVATE;
	if (length == 0 || bad_type || bad_alignment || (anonymous && file != -1) || (fixed && address % BASE_PAGE != 0)) {
		return fail(EINVAL);
	}
	struct stat description = {0};
	if (!anonymous && fstat(file, &description) != 0) {
		return fail(EBADF);
	}
	length = round_up(length, BASE_PAGE);
	uintptr_t start = address;
	if (!fixed) {
		start = aligned ? choose_address(0, length, address) : choose_address(address, length, BASE_PAGE);
	}
	if (start == 0) {
		return fail(ENOMEM);
	}
	struct segment wanted = {
		.start = start,
		.end = start + length,
		.page = anonymous && !(flags & SUN_MAP_NORESERVE) ? automatic_page(length) : BASE_PAGE,
		.protection = protection,
		.shared = type == MAP_SHARED,
		.unreserved = flags & SUN_MAP_NORESERVE,
		.kind = anonymous ? ANONYMOUS : MAPPED_FILE,
		.inode = description.st_ino,
		.offset = offset,
	};
	hold_space();
	int error = map_segment(wanted, file);
	release_space();
	if (error != 0 && !fixed) {
		munmap((void *)start, length);
	}
	return error != 0 ? fail(error) : (long)start;
}

// munmap in the same file
long illumos_munmap(uintptr_t start, size_t length) {
	if (start % BASE_PAGE != 0 || length == 0) {
		return fail(EINVAL);
	}
	length = round_up(length, BASE_PAGE);
	hold_space();
	forget_range(start, start + length);
	long result = checked(munmap((void *)start, length));
	release_space();
	return result;
}

// mprotect in the same file. A large page that it cuts no longer fits in a segment, and so is demoted.
long illumos_mprotect(uintptr_t start, size_t length, int protection) {
	if (start % BASE_PAGE != 0 || length == 0) {
		return fail(EINVAL);
	}
	uintptr_t end = start + round_up(length, BASE_PAGE);
	if (mprotect((void *)start, end - start, protection) != 0) {
		return fail(errno);
	}
	hold_space();
	split_at_edges(start, end);
	EACH_SEGMENT_IN(segment, start, end) {
		segment->protection = protection;
	}
	release_space();
	return 0;
}

// lib/libc/port/gen/madvise.c. Only MADV_FREE has an effect that a program can see.
long illumos_madvise(void *start, size_t length, int advice) {
	enum { SUN_MADV_FREE = 5 };
	return advice == SUN_MADV_FREE ? checked(madvise(start, length, MADV_DONTNEED)) : 0;
}

// uts/common/os/shm.c. Each process is a project of its own, and the limit is applied to each segment alone.
long illumos_shmget(key_t key, size_t size, int flags) {
	if (size == 0 || size > machine.shm_limit) {
		return fail(EINVAL);
	}
	return checked(shmget(key, round_up(size, BASE_PAGE), flags));
}

// The same file. ISM and DISM get the largest page that fits, and ISM is filled and locked at once.
long illumos_shmat(int id, uintptr_t address, int flags) {
	enum { SHM_SHARE_MMU = 0x4000, SHM_PAGEABLE = 0x8000 };
	if (address != 0) {
		stop("shmat at a given address is not provided");
	}
	struct shmid_ds description;
	if (shmctl(id, IPC_STAT, &description) != 0 || ((flags & SHM_SHARE_MMU) && (flags & SHM_PAGEABLE))) {
		return fail(EINVAL);
	}
	size_t length = description.shm_segsz;
	struct segment attached = {.protection = PROT_READ | PROT_WRITE, .shared = true, .kind = SYSTEM_V, .shm_id = id};
	attached.page = automatic_page(length);
	if (flags & (SHM_SHARE_MMU | SHM_PAGEABLE)) {
		attached.kind = flags & SHM_SHARE_MMU ? ISM : DISM;
		attached.page = largest_page_within(length);
		attached.locked = attached.kind == ISM;
	}
	hold_space();
	bool fits = !attached.locked || locked_bytes() + length <= machine.lock_limit;
	attached.start = fits ? free_range(length, attached.page) : 0;
	attached.end = attached.start + length;
	bool done = attached.start != 0 && shmat(id, (void *)attached.start, SHM_REMAP) == (void *)attached.start;
	if (done) {
		record_segment(attached);
	}
	release_space();
	if (done && attached.locked) {
		fill(attached.start, attached.end, MADV_POPULATE_WRITE);
	}
	return done ? (long)attached.start : fail(ENOMEM);
}

long illumos_shmdt(uintptr_t start) {
	hold_space();
	long result = checked(shmdt((void *)start));
	if (result == 0) {
		int id = segment_at(start)->shm_id;
		uintptr_t end = start;
		while (segment_at(end) != NULL && segment_at(end)->kind >= SYSTEM_V && segment_at(end)->shm_id == id) {
			end = segment_at(end)->end;
		}
		forget_range(start, end);
	}
	release_space();
	return result;
}

long illumos_shmctl(int id, int command) {
	enum { SUN_IPC_RMID = 10 };
	if (command != SUN_IPC_RMID) {
		stop("shmctl command %d is not provided", command);
	}
	return checked(shmctl(id, IPC_RMID, NULL));
}
