// Processes. No process here adopts orphans, so they go to init, as they do on illumos.
// Unlike there, the time of an orphan that has ended is not credited to its nearest living ancestor.
#include "space.h"

#include <sys/wait.h>

// These are the same on both systems.
_Noreturn void illumos__exit(int status) { _exit(status); }
long illumos_getpid(void) { return getpid(); }
long illumos_getppid(void) { return getppid(); }
long illumos_getuid(void) { return getuid(); }
long illumos_geteuid(void) { return geteuid(); }
long illumos_getgid(void) { return getgid(); }
long illumos_setpgid(pid_t pid, pid_t group) { return checked(setpgid(pid, group)); }
long illumos_setsid(void) { return checked(setsid()); }
long illumos_issetugid(void) { return 0; }

// uts/common/os/fork.c. The parent gets SIGCHLD whatever the flags say.
long illumos_forkx(void) {
	hold_space();
	long child = checked(fork());
	if (child == 0) {
		inherit_space();
	}
	release_space();
	return child;
}

// uts/common/os/exec.c
long illumos_execve(const char *path, char *const arguments[], char *const environment[]) {
	return checked(launch(path, arguments, environment));
}

static struct timeval in_whole_ticks(struct timeval time) {
	const long tick = 10000;
	return (struct timeval){time.tv_sec, time.tv_usec / tick * tick};
}

// lib/libc/port/gen/waitpid.c. Here 0 means any child, and every negative number is a process group, even -1.
// Of the usage it fills in only the two times, which it takes from times().
long illumos_wait4(pid_t pid, int *status, int options, struct rusage *usage) {
	enum { SUN_WUNTRACED = 0x4, SUN_WNOHANG = 0x40, STOPPED = 0177, CORE_DUMPED = 0x80 };
	if (usage != NULL) {
		memset(usage, 0, sizeof *usage);
	}
	if (options & ~(SUN_WNOHANG | SUN_WUNTRACED)) {
		stop("wait4 with the options %#x is not provided", options);
	}
	idtype_t type = P_ALL;
	if (pid != 0) {
		type = pid < 0 ? P_PGID : P_PID;
	}
	siginfo_t ended = {0};
	struct rusage full;
	int events = WEXITED | (options & SUN_WUNTRACED ? WSTOPPED : 0) | (options & SUN_WNOHANG ? WNOHANG : 0);
	if (syscall(SYS_waitid, type, abs(pid), &ended, events, &full) != 0) {
		return fail(errno);
	}
	if (ended.si_pid == 0) {
		return 0;
	}
	if (usage != NULL) {
		usage->ru_utime = in_whole_ticks(full.ru_utime);
		usage->ru_stime = in_whole_ticks(full.ru_stime);
	}
	if (status != NULL && ended.si_code == CLD_EXITED) {
		*status = ended.si_status << 8;
	} else if (status != NULL && ended.si_code == CLD_STOPPED) {
		*status = to_sun_signal(ended.si_status) << 8 | STOPPED;
	} else if (status != NULL) {
		*status = to_sun_signal(ended.si_status) | (ended.si_code == CLD_DUMPED ? CORE_DUMPED : 0);
	}
	return ended.si_pid;
}

// uts/common/syscall/rusagesys.c. The layout and the three targets are Linux's. illumos keeps no peak of resident
// memory, and its count of minor faults leaves out those that fill anonymous pages.
long illumos_getrusage(int who, struct rusage *usage) {
	long result = checked(getrusage(who, usage));
	usage->ru_maxrss = 0;
	usage->ru_minflt = 0;
	return result;
}
