// /proc, after uts/common/fs/proc/prsubr.c, with the layouts of uts/common/sys/procfs.h.
// It has psinfo, status, xmap and path/a.out. Each file is built when it is opened, and Linux's own files are hidden.
#include "space.h"

#include <stddef.h>
#include <sys/shm.h>
#include <time.h>

struct psinfo {
	int flags, threads;
	pid_t pid, parent, group, session;
	uid_t user, effective_user;
	gid_t user_group, effective_group;
	uintptr_t address;
	size_t kibibytes, resident_kibibytes;
	char before_times[24];
	struct timespec start, time, children_time;
	char name[16];
	char before_contract[128];
	int contract;
	char rest[132];
};
_Static_assert(offsetof(struct psinfo, time) == 104 && offsetof(struct psinfo, contract) == 280, "psinfo_t");

struct pstatus {
	char before_heap[48];
	uintptr_t heap_start, heap_size, stack_start, stack_size;
	char rest[1600];
};

struct prxmap {
	uintptr_t start, size;
	char name[64];
	off_t offset;
	int flags, base_page, shm_id;
	uint64_t device, inode;
	size_t resident, anonymous, locked, padding;
	uint64_t hardware_page, filler[7];
};
_Static_assert(sizeof(struct prxmap) == 216, "prxmap_t");
enum { MA_EXEC = 1, MA_WRITE = 2, MA_READ = 4, MA_SHARED = 8, MA_BREAK = 0x10, MA_STACK = 0x20 };
enum { MA_ANON = 0x40, MA_ISM = 0x80, MA_NORESERVE = 0x100, MA_SHM = 0x200 };

static int open_linux_file(pid_t pid, const char *name) {
	char path[64];
	snprintf(path, sizeof path, "/proc/%d/%s", pid, name);
	return open(path, O_RDONLY | O_CLOEXEC);
}

static struct timespec from_ticks(long ticks) { return (struct timespec){ticks / 100, ticks % 100 * 10000000}; }

// prgetpsinfo. A zombie has no threads. bin/ctrun keeps the contract in a limit that Linux ignores and children inherit.
static bool write_psinfo(int output, pid_t pid) {
	char text[1024] = "";
	int file = open_linux_file(pid, "stat");
	bool exists = read(file, text, sizeof text - 1) > 0;
	close(file);
	if (!exists) {
		return false;
	}
	struct psinfo info = {.pid = pid, .contract = 1};
	char *name = strchr(text, '(') + 1;
	char *name_end = strrchr(text, ')');
	snprintf(info.name, sizeof info.name, "%.*s", (int)(name_end - name), name);
	char state;
	long user, kernel, children_user, children_kernel, start;
	size_t bytes, resident_pages;
	sscanf(name_end, ") %c %d %d %d %*s %*s %*s %*s %*s %*s %*s %ld %ld %ld %ld %*s %*s %d %*s %ld %zu %zu", &state, &info.parent,
		&info.group, &info.session, &user, &kernel, &children_user, &children_kernel, &info.threads, &start, &bytes, &resident_pages);
	info.threads = state == 'Z' ? 0 : info.threads;
	info.kibibytes = bytes / KIB;
	info.resident_kibibytes = resident_pages * LINUX_PAGE / KIB;
	info.start = from_ticks(start);
	info.time = from_ticks(user + kernel);
	info.children_time = from_ticks(children_user + children_kernel);
	struct rlimit contract;
	if (prlimit(pid, RLIMIT_LOCKS, NULL, &contract) == 0 && contract.rlim_cur != RLIM_INFINITY) {
		info.contract = contract.rlim_cur;
	}
	return write(output, &info, sizeof info) > 0;
}

// describe_linux_program gives a program such as sh a space of base pages.
static bool describe_linux_program(pid_t pid, struct space *into) {
	FILE *maps = fdopen(open_linux_file(pid, "maps"), "r");
	if (maps == NULL) {
		return false;
	}
	memset(into, 0, offsetof(struct space, segments));
	char link[64];
	snprintf(link, sizeof link, "/proc/%d/exe", pid);
	bool alive = readlink(link, into->program, sizeof into->program - 1) > 0;
	struct segment found = {.page = BASE_PAGE};
	char rights[5];
	const char *format = "%lx-%lx %4s %lx %*s %lu%*[^\n]";
	while (fscanf(maps, format, &found.start, &found.end, rights, &found.offset, &found.inode) == 5) {
		found.start = round_up(found.start, BASE_PAGE);
		found.end = round_up(found.end, BASE_PAGE);
		found.protection = rights[0] == 'r' ? PROT_READ : 0;
		found.protection |= rights[1] == 'w' ? PROT_WRITE : 0;
		found.protection |= rights[2] == 'x' ? PROT_EXEC : 0;
		found.shared = rights[3] == 's';
		found.unreserved = found.protection == 0;
		found.kind = found.inode != 0 ? MAPPED_FILE : ANONYMOUS;
		if (found.start < found.end && into->count < (int)COUNT(into->segments)) {
			into->segments[into->count++] = found;
		}
	}
	fclose(maps);
	return alive;
}

// space_of returns memory that the caller frees, or NULL if there is no such process.
static struct space *space_of(pid_t pid) {
	struct space *found = malloc(sizeof *found);
	if (read_space(pid, found) || describe_linux_program(pid, found)) {
		return found;
	}
	free(found);
	return NULL;
}

// prgetstatus
static bool write_status(int output, const struct space *of) {
	struct pstatus status = {.heap_start = of->heap_start, .heap_size = of->heap_end - of->heap_start};
	if (of->stack_start != 0) {
		status.stack_start = of->stack_start;
		status.stack_size = machine.stack_top - of->stack_start;
	}
	return write(output, &status, sizeof status) > 0;
}

// A System V segment that has been removed has the id -1, like a mapping that is none.
static int visible_id(const struct segment *segment) {
	struct shmid_ds description;
	bool exists = segment->kind >= SYSTEM_V && shmctl(segment->shm_id, IPC_STAT, &description) == 0;
	return exists && !(description.shm_perm.mode & SHM_DEST) ? segment->shm_id : -1;
}

// new_record starts a record at an address. MA_BREAK and MA_STACK mark only the segment at the heap's or stack's far end.
static struct prxmap new_record(const struct space *of, const struct segment *segment, uintptr_t start) {
	struct prxmap record = {.start = start, .base_page = BASE_PAGE, .shm_id = visible_id(segment), .inode = segment->inode};
	record.offset = segment->offset + (start - segment->start);
	record.flags |= segment->protection & PROT_READ ? MA_READ : 0;
	record.flags |= segment->protection & PROT_WRITE ? MA_WRITE : 0;
	record.flags |= segment->protection & PROT_EXEC ? MA_EXEC : 0;
	record.flags |= segment->shared ? MA_SHARED : 0;
	record.flags |= segment->unreserved ? MA_NORESERVE : 0;
	record.flags |= segment->kind >= SYSTEM_V ? MA_SHM : 0;
	record.flags |= segment->kind >= ISM ? MA_ISM : 0;
	record.flags |= segment->end == of->heap_end ? MA_BREAK : 0;
	record.flags |= segment->end == machine.stack_top ? MA_STACK : 0;
	if (segment->kind == PROGRAM) {
		strcpy(record.name, "a.out");
	} else if (segment->kind == MAPPED_FILE) {
		snprintf(record.name, sizeof record.name, "zfs.1.2.%lu", segment->inode);
	} else {
		record.flags |= MA_ANON;
	}
	return record;
}

// A record ends wherever the size of the translations changes, and 0 means that there is none.
static void write_records(FILE *output, const struct space *of, const struct segment *segment, struct pagemap *pagemap) {
	struct prxmap record = new_record(of, segment, segment->start);
	for (uintptr_t address = segment->start; address < segment->end;) {
		struct page page = page_at(pagemap, segment, address);
		size_t size = page.end - page.start;
		size_t hardware_page = page.present ? size : 0;
		if (record.size > 0 && record.hardware_page != hardware_page) {
			fwrite(&record, sizeof record, 1, output);
			record = new_record(of, segment, address);
		}
		record.hardware_page = hardware_page;
		record.size += size;
		record.resident += page.present ? size / BASE_PAGE : 0;
		record.anonymous += page.own ? size / BASE_PAGE : 0;
		record.locked += segment->locked ? size / BASE_PAGE : 0;
		address = page.end;
	}
	fwrite(&record, sizeof record, 1, output);
}

// prgetxmap. It leaves out every MAP_NORESERVE page that was never written, and this only those that cannot be.
static bool write_xmap(int output, pid_t pid, const struct space *of) {
	struct pagemap pagemap = {.file = open_linux_file(pid, "pagemap")};
	FILE *buffered = fdopen(fcntl(output, F_DUPFD_CLOEXEC, 0), "w");
	EACH_SEGMENT(segment, (struct space *)of) {
		if (!segment->unreserved || segment->protection != 0) {
			write_records(buffered, of, segment, &pagemap);
		}
	}
	close(pagemap.file);
	trace("xmap reader=%d pid=%d", getpid(), pid);
	return fclose(buffered) == 0;
}

static bool write_file(int output, pid_t pid, const char *name) {
	if (strcmp(name, "psinfo") == 0) {
		return write_psinfo(output, pid);
	}
	struct space *of = space_of(pid);
	bool written = false;
	if (of != NULL && strcmp(name, "status") == 0) {
		written = write_status(output, of);
	} else if (of != NULL && strcmp(name, "xmap") == 0) {
		written = write_xmap(output, pid, of);
	}
	free(of);
	return written;
}

// process_in returns the process that a path in /proc is about, and sets name to the rest of the path.
static pid_t process_in(const char *path, const char **name) {
	const char *process = path + strlen("/proc/");
	*name = strchr(process, '/') != NULL ? strchr(process, '/') + 1 : "";
	return strncmp(process, "self/", strlen("self/")) == 0 ? getpid() : atoi(process);
}

int open_in_proc(const char *path) {
	const char *name;
	pid_t pid = process_in(path, &name);
	int file = memfd_create("proc", MFD_CLOEXEC);
	if (!write_file(file, pid, name)) {
		close(file);
		errno = ENOENT;
		return -1;
	}
	lseek(file, 0, SEEK_SET);
	return file;
}

// prreadlink in prvnops.c. A real system may not know a file's path either.
long read_link_in_proc(const char *path, char *target, size_t size) {
	const char *name;
	pid_t pid = process_in(path, &name);
	struct space *of = strcmp(name, "path/a.out") == 0 ? space_of(pid) : NULL;
	if (of == NULL) {
		errno = ENOENT;
		return -1;
	}
	size_t length = strnlen(of->program, size);
	memcpy(target, of->program, length);
	free(of);
	return length;
}
