// The address space as illumos would describe it. Linux holds the memory itself, and says which pages are present.
#pragma once
#include "standin.h"

// A segment is a range whose pages are all alike. illumos keeps locks and protections for single pages,
// while here a segment is split wherever they differ.
struct segment {
	uintptr_t start, end;
	size_t page; // the preferred size
	int protection;
	bool shared, unreserved, locked;
	enum { ANONYMOUS, MAPPED_FILE, PROGRAM, SYSTEM_V, ISM, DISM } kind;
	int shm_id;
	ino_t inode;
	off_t offset;
};

struct space {
	char privilege; // 'y' with proc_lock_memory. It comes first, because bin/ppriv overwrites it.
	pid_t owner;
	char program[PATH_MAX];
	uintptr_t bss_start, heap_start, heap_end, stack_start;
	size_t heap_page, stack_page;
	bool automatic; // SAUTOLPG: the heap and the stack get larger pages as they grow
	bool lock_future;
	int count;
	struct segment segments[2048]; // in order of address
};

#define EACH_SEGMENT(name, of) for (struct segment *name = (of)->segments; name < (of)->segments + (of)->count; name++)
#define EACH_SEGMENT_IN(name, from, to) EACH_SEGMENT(name, &space) if (name->start < (to) && name->end > (from))

// space.c. Hold the space while you use it; releasing it shows any change to other processes.
extern struct space space;
void hold_space(void);
void release_space(void);
void inherit_space(void);
bool read_space(pid_t pid, struct space *into);
bool has_lock_privilege(void);
struct segment *segment_at(uintptr_t address);
bool is_mapped(uintptr_t start, uintptr_t end);
void split_at_edges(uintptr_t start, uintptr_t end);
void forget_range(uintptr_t start, uintptr_t end);
void record_segment(struct segment added);

// translations.c
struct pagemap {
	int file;
	uintptr_t first; // the address that entries[0] describes, or 0
	uint64_t entries[512];
};
struct page {
	uintptr_t start, end;
	bool present;
	bool own; // anonymous, and not shared with another process since a fork
};
struct page page_at(struct pagemap *pagemap, const struct segment *segment, uintptr_t address);

// memory.c. These return 0 or an errno.
int map_segment(struct segment wanted, int file);
uintptr_t free_range(size_t length, size_t alignment);
void fill(uintptr_t start, uintptr_t end, int how);

// growth.c
void start_heap_and_stack(uintptr_t bss_start, uintptr_t bss_end);
int move_break(uintptr_t end, size_t page);
int extend_stack(uintptr_t lowest, size_t page);
bool grow_stack_on_fault(uintptr_t address);

// memcntl.c
int set_page_size(uintptr_t start, uintptr_t end, size_t page);
size_t locked_bytes(void);
