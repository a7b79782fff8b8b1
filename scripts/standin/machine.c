// The machine that is stood in for, and the calls that describe it.
#include "standin.h"

#include <stdarg.h>
#include <sys/utsname.h>

struct machine machine;

static bool is_set_to(const char *variable, const char *value) {
	return getenv(variable) != NULL && strcmp(getenv(variable), value) == 0;
}

static size_t number_in(const char *variable) {
	if (getenv(variable) == NULL) {
		stop("%s is not set; start the program with scripts/standin/enter", variable);
	}
	return strtoul(getenv(variable), NULL, 10);
}

// The sizes and ceilings are those of uts/i86pc/os/startup.c and of Solaris 11.4 on sun4v, which adds 16G only on
// hosts with hundreds of GiB. Each stack top has the alignment of the real one, at an address that Linux allows.
void describe_machine(void) {
	const uintptr_t high = 1UL << 45;
	const struct machine x86 = {
		.page_sizes = {4 * KIB, 2 * MIB, GIB},
		.page_size_count = 3,
		.largest_automatic = 2 * MIB,
		.stack_top = high - 2 * MIB,
	};
	const struct machine sparc = {
		.page_sizes = {8 * KIB, 64 * KIB, 4 * MIB, 256 * MIB, 2 * GIB},
		.page_size_count = 5,
		.largest_automatic = 4 * MIB,
		.stack_top = high - 2 * GIB,
	};
	machine = is_set_to("STANDIN_PAGES", "sparc") ? sparc : x86;
	machine.is_oracle = is_set_to("STANDIN_SYSTEM", "solaris");
	machine.may_lock = is_set_to("STANDIN_MAY_LOCK", "yes");
	machine.lock_limit = number_in("STANDIN_LOCK_LIMIT");
	machine.shm_limit = number_in("STANDIN_SHM_LIMIT");
}

// map_pgsz in uts/i86pc/vm/vm_machdep.c
size_t largest_page_within(size_t bytes) {
	size_t largest = BASE_PAGE;
	for (int i = 0; i < machine.page_size_count && machine.page_sizes[i] <= bytes; i++) {
		largest = machine.page_sizes[i];
	}
	return largest;
}

// trace adds a line to the file that the tests read.
void trace(const char *format, ...) {
	if (getenv("STANDIN_TRACE") == NULL) {
		return;
	}
	char line[512];
	va_list values;
	va_start(values, format);
	vsnprintf(line, sizeof line, format, values);
	va_end(values);
	int file = open(getenv("STANDIN_TRACE"), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
	dprintf(file, "%s\n", line);
	close(file);
}

// stop ends the process. The trace has the reason too, since pagebench may carry on without this process.
void stop(const char *format, ...) {
	char reason[400];
	va_list values;
	va_start(values, format);
	vsnprintf(reason, sizeof reason, format, values);
	va_end(values);
	dprintf(STDERR_FILENO, "stand-in: %s\n", reason);
	trace("stopped: %s", reason);
	_exit(99);
}

// uts/common/syscall/getpagesizes.c
static long list_page_sizes(size_t *sizes, int room, int count) {
	if (room < 0 || (room == 0) != (sizes == NULL)) {
		return fail(EINVAL);
	}
	if (sizes == NULL) {
		return count;
	}
	count = room < count ? room : count;
	memcpy(sizes, machine.page_sizes, count * sizeof *sizes);
	return count;
}

// lib/libc/port/sys/getpagesizes.c
long illumos_getpagesizes2(size_t *sizes, int room) { return list_page_sizes(sizes, room, machine.page_size_count); }

// The same file. On illumos for x86, the old name hides 1G.
long illumos_getpagesizes(size_t *sizes, int room) {
	bool hides_largest = !machine.is_oracle && BASE_PAGE == 4 * KIB;
	return list_page_sizes(sizes, room, machine.page_size_count - hides_largest);
}

// lib/libc/port/gen/sysconf.c
long illumos_sysconf(int name) {
	enum { PAGE_SIZE = 11, PROCESSORS_ONLINE = 15, PHYSICAL_PAGES = 500, FREE_PAGES = 501, HIGHEST_PROCESSOR = 517 };
	long physical = sysconf(_SC_PHYS_PAGES) * LINUX_PAGE / BASE_PAGE;
	switch (name) {
	case PAGE_SIZE:
		return BASE_PAGE;
	case PROCESSORS_ONLINE:
		return sysconf(_SC_NPROCESSORS_ONLN);
	case PHYSICAL_PAGES:
		return physical;
	case FREE_PAGES: // Linux's own count leaves out its file cache, which may be most of the memory.
		return physical / 8 * 7;
	case HIGHEST_PROCESSOR:
		return 255;
	}
	stop("sysconf(%d) is not provided", name);
}

// uts/common/syscall/uname.c
long illumos_uname(char fields[5][257]) {
	const char *values[] = {"SunOS", "standin", "5.11", "stand-in", "i86pc"};
	for (size_t i = 0; i < COUNT(values); i++) {
		strcpy(fields[i], values[i]);
	}
	return 1;
}

// uts/common/syscall/rlimit.c. Linux keeps the limits.
enum { SUN_RLIMIT_NOFILE = 5, SUN_RLIMIT_AS = 6 };
static const rlim_t sun_infinity = -3UL;

static int to_linux_resource(int resource) {
	switch (resource) {
	case SUN_RLIMIT_NOFILE:
		return RLIMIT_NOFILE;
	case SUN_RLIMIT_AS:
		return RLIMIT_AS;
	}
	return resource > SUN_RLIMIT_AS ? -1 : resource;
}

static void replace_infinity(struct rlimit *limit, rlim_t from, rlim_t to) {
	limit->rlim_cur = limit->rlim_cur == from ? to : limit->rlim_cur;
	limit->rlim_max = limit->rlim_max == from ? to : limit->rlim_max;
}

long illumos_getrlimit(int resource, struct rlimit *limit) {
	long result = checked(getrlimit(to_linux_resource(resource), limit));
	replace_infinity(limit, RLIM_INFINITY, sun_infinity);
	return result;
}

long illumos_setrlimit(int resource, const struct rlimit *wanted) {
	struct rlimit limit = *wanted;
	replace_infinity(&limit, sun_infinity, RLIM_INFINITY);
	return checked(setrlimit(to_linux_resource(resource), &limit));
}

// uts/common/syscall/rctlsys.c. Only the Go runtime asks, for zone.cpu-cap, which this zone does not have.
long illumos_rctlblk_size(void) { return 64; }

long illumos_getrctl(const char *name) {
	if (strcmp(name, "zone.cpu-cap") != 0) {
		stop("getrctl(%s) is not provided", name);
	}
	return fail(ENOENT);
}
