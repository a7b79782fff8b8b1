// The list of segments (uts/common/vm/vm_as.c), and how other processes get to see it.
#include "space.h"

#include <pthread.h>
#include <stddef.h>
#include <sys/file.h>

struct space space;
static pthread_mutex_t space_lock = PTHREAD_MUTEX_INITIALIZER;

// A process keeps a copy of its space in a nameless file with this descriptor. Others open it through
// Linux's /proc, and it goes away by itself at exec or exit. bin/ppriv has the number too.
enum { PUBLISHED = 1000 };

static void publish(void) {
	size_t skipped = sizeof space.privilege; // That byte is written once, because ppriv may have changed it since.
	int file = PUBLISHED;
	if (space.owner != getpid()) {
		space.owner = getpid();
		skipped = 0;
		file = memfd_create("space", MFD_CLOEXEC);
	}
	size_t length = offsetof(struct space, segments) + space.count * sizeof(struct segment);
	flock(file, LOCK_EX);
	if (pwrite(file, (char *)&space + skipped, length - skipped, skipped) < 0) {
		stop("cannot publish the address space: %m");
	}
	flock(file, LOCK_UN);
	if (file != PUBLISHED) {
		dup3(file, PUBLISHED, O_CLOEXEC);
		close(file);
	}
}

// segvn_concat in uts/common/vm/seg_vn.c
static bool can_join(const struct segment *low, const struct segment *high) {
	bool private_memory = low->kind == ANONYMOUS && high->kind == ANONYMOUS && !low->shared && !high->shared;
	bool alike = low->page == high->page && low->protection == high->protection && low->unreserved == high->unreserved;
	return low->end == high->start && private_memory && alike && low->locked == high->locked;
}

static void remove_segment(struct segment *segment) {
	space.count--;
	memmove(segment, segment + 1, (space.segments + space.count - segment) * sizeof *segment);
}

static void insert_segment(struct segment *place, struct segment added) {
	if (space.count == COUNT(space.segments)) {
		stop("more than %d segments are not provided", space.count);
	}
	memmove(place + 1, place, (space.segments + space.count - place) * sizeof *place);
	*place = added;
	space.count++;
}

void hold_space(void) { pthread_mutex_lock(&space_lock); }

void release_space(void) {
	for (int i = space.count - 1; i > 0; i--) {
		if (can_join(&space.segments[i - 1], &space.segments[i])) {
			space.segments[i - 1].end = space.segments[i].end;
			remove_segment(&space.segments[i]);
		}
	}
	publish();
	pthread_mutex_unlock(&space_lock);
}

// as_dup: a child inherits no lock. ISM is locked by its nature.
static void drop_locks(struct space *of) {
	of->lock_future = false;
	EACH_SEGMENT(segment, of) {
		segment->locked = segment->kind == ISM;
	}
}

void inherit_space(void) {
	space.privilege = has_lock_privilege() ? 'y' : 'n';
	drop_locks(&space);
}

bool has_lock_privilege(void) {
	char privilege;
	return pread(PUBLISHED, &privilege, 1, 0) == 1 && privilege == 'y';
}

// read_space fails for a Linux program, which publishes nothing.
bool read_space(pid_t pid, struct space *into) {
	char path[64];
	snprintf(path, sizeof path, "/proc/%d/fd/%d", pid, PUBLISHED);
	char target[64];
	bool is_space = readlink(path, target, sizeof target) > 0 && strncmp(target, "/memfd:space", strlen("/memfd:space")) == 0;
	int file = is_space ? open(path, O_RDONLY | O_CLOEXEC) : -1;
	if (file < 0) {
		return false;
	}
	// The lock is dropped by hand, since a child that another thread forks meanwhile would keep it.
	flock(file, LOCK_SH);
	bool whole = read(file, into, sizeof *into) >= (ssize_t)offsetof(struct space, segments);
	flock(file, LOCK_UN);
	close(file);
	if (whole && into->owner != pid) { // It has just been forked, and still shows its parent's copy.
		drop_locks(into);
	}
	return whole;
}

struct segment *segment_at(uintptr_t address) {
	EACH_SEGMENT_IN(segment, address, address + 1) {
		return segment;
	}
	return NULL;
}

bool is_mapped(uintptr_t start, uintptr_t end) {
	while (start < end && segment_at(start) != NULL) {
		start = segment_at(start)->end;
	}
	return start >= end;
}

static void split_at(uintptr_t address) {
	struct segment *low = segment_at(address);
	if (low == NULL || low->start == address) {
		return;
	}
	struct segment high = *low;
	high.start = address;
	high.offset += address - low->start;
	low->end = address;
	insert_segment(low + 1, high);
}

void split_at_edges(uintptr_t start, uintptr_t end) {
	split_at(start);
	split_at(end);
}

void forget_range(uintptr_t start, uintptr_t end) {
	split_at_edges(start, end);
	for (int i = space.count - 1; i >= 0; i--) {
		if (space.segments[i].start >= start && space.segments[i].end <= end) {
			remove_segment(&space.segments[i]);
		}
	}
}

// record_segment replaces whatever was at those addresses.
void record_segment(struct segment added) {
	forget_range(added.start, added.end);
	int place = 0;
	while (place < space.count && space.segments[place].start < added.start) {
		place++;
	}
	insert_segment(&space.segments[place], added);
}
