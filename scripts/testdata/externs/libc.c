/*
 * A stand-in for Solaris's libc, with its prototypes and structs. It checks what the gccgo calls
 * pass, as a C compiler for 64-bit big-endian SPARC sees it. main.go makes the calls.
 */
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define EXPECT(holds) \
	do { if (!(holds)) { fprintf(stderr, "%s: not so: %s\n", __func__, #holds); exit(1); } } while (0)

#define MAPPING 0xffffff7f00000000UL
#define STACK_TOP 0xffffffff80000000UL
#define MIB (1UL << 20)

struct memcntl_mha { unsigned mha_cmd, mha_flags; size_t mha_pagesize; };
struct limits { unsigned long current, maximum; };
struct usage {
	long times[4], maxrss, ixrss, idrss, isrss, minflt, majflt, nswap;
	long inblock, oublock, msgsnd, msgrcv, nsignals, nvcsw, nivcsw;
};
struct filesystem {
	unsigned long bsize, frsize, blocks, bfree, bavail, files, ffree, favail, fsid;
	char basetype[16];
	unsigned long flag, namemax;
	char fstr[32];
};
struct xmap {
	uintptr_t vaddr;
	size_t size;
	char mapname[64];
	long long offset;
	int mflags, pagesize, shmid;
	unsigned long dev;
	uint64_t ino;
	size_t rss, anon, locked, pad;
	uint64_t hatpagesize, filler[7];
};
struct status {
	int flags, nlwp, pid, ppid, pgid, sid, aslwpid, agentid;
	unsigned sigpend[4];
	uintptr_t brkbase;
	size_t brksize;
	uintptr_t stkbase;
	size_t stksize;
};

static int fail(int cause) { errno = cause; return -1; }

/* main.go compares this with the calls that it must have caused. */
static char calls[4096];
size_t standin_calls(char *to) { size_t length = strlen(calls); memcpy(to, calls, length); calls[0] = 0; return length; }
#define RECORD(...) snprintf(calls + strlen(calls), sizeof calls - strlen(calls), __VA_ARGS__)

size_t standin_proc(int wants_status, char *to) {
	struct status status = {.brkbase = 1, .brksize = 2, .stkbase = STACK_TOP - 4 * MIB, .stksize = 4 * MIB};
	struct xmap maps[2] = {{.vaddr = 0x100000000, .size = MIB, .pagesize = 8192, .rss = 9},
		{.vaddr = MAPPING, .size = 8 * MIB, .mflags = 6, .pagesize = 8192, .shmid = -1, .rss = 1024, .anon = 1000, .locked = 3}};
	size_t size = wants_status ? sizeof status : sizeof maps;
	memcpy(to, wants_status ? (void *)&status : (void *)maps, size);
	return size;
}

int standin_memcntl(void *address, size_t length, int command, void *arg, int attr, int mask) {
	RECORD("memcntl(%lx,%zx,%d,", (uintptr_t)address, length, command);
	if (command == 7) {
		struct memcntl_mha *advice = arg;
		RECORD("{%u,%u,%zx}", advice->mha_cmd, advice->mha_flags, advice->mha_pagesize);
	} else {
		RECORD("%lx", (uintptr_t)arg);
	}
	RECORD(",%x,%d) ", attr, mask);
	return command == 3 ? fail(EPERM) : 0;
}

static int page_sizes(size_t sizes[], int count, int known) {
	static const size_t all[] = {8192, 4 * MIB, 16UL << 30};
	EXPECT(sizes == NULL ? count == 0 : count == known);
	if (sizes != NULL)
		memcpy(sizes, all, known * sizeof *all);
	return known;
}
int standin_getpagesizes(size_t sizes[], int count) { return page_sizes(sizes, count, 2); }
static int newer_getpagesizes(size_t sizes[], int count) { return page_sizes(sizes, count, 3); }

static int has_newer = 1;
void standin_forget_newer(void) { has_newer = 0; }
void *standin_dlsym(void *library, const char *name) {
	EXPECT(library == (void *)-2 && strcmp(name, "getpagesizes2") == 0);
	return has_newer ? (void *)newer_getpagesizes : NULL;
}

/* The first 4M of the mapping is one page; then come base pages, the last of them not resident. */
int standin_meminfo(const uint64_t addresses[], int count, const unsigned requests[], int request_count,
	uint64_t answers[], unsigned validity[]) {
	EXPECT(count >= 1 && count <= 256 && request_count == 1 && requests[0] == 0x30000);
	for (int i = 0; i < count; i++) {
		uint64_t offset = addresses[i] - MAPPING;
		EXPECT(offset < 8 * MIB);
		answers[i] = offset < 4 * MIB ? 4 * MIB : 8192;
		validity[i] = offset == 8 * MIB - 8192 ? 1 : 3;
	}
	return 0;
}

void *standin_mmap(void *address, size_t length, int protection, int flags, int fd, long offset) {
	RECORD("mmap(%lx,%zx,%d,%x,%d,%ld) ", (uintptr_t)address, length, protection, flags, fd, offset);
	return length > 32UL << 30 ? (void *)(long)fail(EAGAIN) : (void *)MAPPING;
}
int standin_munmap(void *address, size_t length) { RECORD("munmap(%lx,%zx) ", (uintptr_t)address, length); return 0; }
int standin_mprotect(void *address, size_t length, int protection) {
	RECORD("mprotect(%lx,%zx,%d) ", (uintptr_t)address, length, protection);
	return 0;
}
void *standin_sbrk(intptr_t increment) { RECORD("sbrk(%lx) ", increment); return (void *)0x100300000; }
int standin_shmget(int key, size_t size, int flags) { RECORD("shmget(%d,%zx,%o) ", key, size, flags); return 77; }
void *standin_shmat(int id, const void *address, int flags) {
	RECORD("shmat(%d,%lx,%x) ", id, (uintptr_t)address, flags);
	return (void *)MAPPING;
}
int standin_shmdt(const void *address) { RECORD("shmdt(%lx) ", (uintptr_t)address); return 0; }
int standin_shmctl(int id, int command, void *buffer) { RECORD("shmctl(%d,%d,%lx) ", id, command, (uintptr_t)buffer); return 0; }

int standin_processor_bind(int type, int id, int cpu, int *previous) {
	EXPECT(type == 8 && id == -1);
	if (previous != NULL)
		*previous = -1;
	return cpu == 0 ? fail(EINVAL) : 0;
}
long standin_sysconf(int name) { return name == 11 ? 8192 : name == 517 ? 2 : fail(EINVAL); }
int standin_getrlimit(int resource, struct limits *limits) {
	EXPECT(resource == 3);
	*limits = (struct limits){.current = 12 * MIB, .maximum = -3UL};
	return 0;
}
int standin_getrusage(int who, struct usage *usage) {
	EXPECT(who == 1);
	*usage = (struct usage){.nvcsw = 1, .nivcsw = 42};
	return 0;
}
int standin_statvfs(const char *path, struct filesystem *filesystem) {
	EXPECT(strcmp(path, "/pool") == 0);
	*filesystem = (struct filesystem){.bsize = 131072, .frsize = 512, .bfree = 9, .bavail = 1UL << 33, .basetype = "zfs"};
	return 0;
}

int standin_forkx(int flags) { EXPECT(flags == 0); return fork(); }
static int closed;
int standin_close(int fd) { return closed = fd; }
long standin_read(int fd, void *to, size_t length) {
	EXPECT(closed == 6 && fd == 5 && to != NULL && length == 1);
	return closed = 0;
}
void standin__exit(int status) { _exit(closed == 0 && status == 0 ? 23 : 1); }
int standin_status_of(int pid) { int status; waitpid(pid, &status, 0); return WEXITSTATUS(status); }
