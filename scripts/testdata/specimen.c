// A program whose memory is known, for the tests of plan, inspect and exec. It takes its arguments in order.
//
//   SOURCE=MIB[,HOW]...   gets that much memory, and writes to every page of it
//     SOURCE   malloc, anon, shared or sysv
//     HOW      pool      from the hugetlb pool
//              advise    after MADV_HUGEPAGE
//              refuse    after MADV_NOHUGEPAGE
//              sparse    writes to one page in every 2 MiB
//              later     writes only at the step "write", which takes the last memory
//              lock      and locks it
//   arenas=MIB   four threads each fill that much in small blocks from malloc
//   pieces=N     N separate mappings of 1 MiB
//   stripes=N    N mappings of 140 KiB, side by side
//   split=N      N blocks of 2 MiB, each written once and then cut in two
//   bind=NODE    binds all later memory to a node
//   interleave   spreads all later memory over the first two nodes, page by page
//   forked       has a child that ends at once, as one that saved a snapshot has
//   refill       gives the last memory's pages back, advises it, and writes it again
//   forks=N      N children that only wait
//   advise-last  gives MADV_HUGEPAGE to the last memory, now that it is written
//   no-mbind     makes mbind fail, as the filter of a container does
//   exec         becomes the command in the remaining arguments
//   sleep=MS, lockall, no-thp, write
//   unmap        gives the last memory back
//   purge        gives back the first half of each of its blocks
//   sum          is hold, but prints a checksum of the last memory
//   hold         prints "ready", and waits for a line or the end of standard input
#define _GNU_SOURCE
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, MIB = 1 << 20, BLOCK = 2 * MIB, MPOL_BIND = 2, MPOL_INTERLEAVE = 3 };

static void require(bool succeeded, const char *call) {
	if (!succeeded) {
		perror(call);
		exit(1);
	}
}

// fenced maps memory on a 2 MiB boundary, between inaccessible ranges, so that it merges with no other mapping.
static char *fenced(size_t length, int flags) {
	char *reserved = mmap(NULL, length + 4 * BLOCK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	require(reserved != MAP_FAILED, "mmap");
	char *aligned = reserved + 2 * BLOCK - (size_t)reserved % BLOCK;
	require(mmap(aligned, length, PROT_READ | PROT_WRITE, flags | MAP_FIXED | MAP_ANONYMOUS, -1, 0) == aligned, "mmap");
	return aligned;
}

static char *segment(size_t length, bool pooled) {
	int id = shmget(IPC_PRIVATE, length, IPC_CREAT | 0600 | (pooled ? SHM_HUGETLB : 0));
	require(id >= 0, "shmget");
	char *attached = shmat(id, NULL, 0);
	require(shmctl(id, IPC_RMID, NULL) == 0 && attached != (char *)-1, "shmat");
	return attached;
}

static char *obtain(const char *source, size_t length, bool pooled) {
	int pool = pooled ? MAP_HUGETLB : 0;
	if (strcmp(source, "malloc") == 0) {
		return malloc(length);
	}
	if (strcmp(source, "anon") == 0) {
		return fenced(length, MAP_PRIVATE | pool);
	}
	if (strcmp(source, "shared") == 0) {
		return fenced(length, MAP_SHARED | pool);
	}
	if (strcmp(source, "sysv") == 0) {
		return segment(length, pooled);
	}
	fprintf(stderr, "there is no step %s\n", source);
	exit(2);
}

static void write_every(size_t step, volatile char *memory, size_t length) {
	for (size_t at = 0; at < length; at += step) {
		memory[at] = 1 + at / PAGE % 251;
	}
}

static char *last_memory;
static size_t last_length;

static void get_memory(const char *source, size_t length, const char *how) {
	char *memory = obtain(source, length, strstr(how, "pool"));
	require(memory != NULL, "malloc");
	if (strstr(how, "advise")) {
		require(madvise(memory, length, MADV_HUGEPAGE) == 0, "madvise");
	}
	if (strstr(how, "refuse")) {
		require(madvise(memory, length, MADV_NOHUGEPAGE) == 0, "madvise");
	}
	last_memory = memory;
	last_length = length;
	if (!strstr(how, "later")) {
		write_every(strstr(how, "sparse") ? BLOCK : PAGE, memory, length);
	}
	if (strstr(how, "lock")) {
		require(mlock(memory, length) == 0, "mlock");
	}
}

// A change of protection splits a large page. Its memory stays, but smaps no longer calls it large.
static void split_block(void) {
	char *block = fenced(BLOCK, MAP_PRIVATE);
	write_every(BLOCK, block + PAGE, PAGE);
	require(mprotect(block, PAGE, PROT_READ) == 0, "mprotect");
}

// Every second stripe is made read-only, so that no two merge.
static void stripes(size_t count) {
	const size_t stripe = 35 * PAGE;
	char *memory = fenced(count * stripe, MAP_PRIVATE);
	write_every(PAGE, memory, count * stripe);
	for (size_t i = 0; i < count; i += 2) {
		require(mprotect(memory + i * stripe, stripe, PROT_READ) == 0, "mprotect");
	}
}

static pthread_barrier_t all_filled;

// A thread that ends hands its arena to the next, so each waits for the others.
static void *fill_arena(void *length) {
	const size_t block = 1000;
	for (size_t filled = 0; filled < (size_t)length; filled += block) {
		write_every(1, malloc(block), 1);
	}
	pthread_barrier_wait(&all_filled);
	pause();
	return NULL;
}

static void fill_arenas(size_t length) {
	const int threads = 4;
	pthread_barrier_init(&all_filled, NULL, threads + 1);
	for (int i = 0; i < threads; i++) {
		pthread_t thread;
		require(pthread_create(&thread, NULL, fill_arena, (void *)length) == 0, "pthread_create");
	}
	pthread_barrier_wait(&all_filled);
}

static void start_idle_child(void) {
	pid_t child = fork();
	require(child >= 0, "fork");
	if (child == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		pause();
	}
}

static void hold(void) {
	char byte;
	require(write(STDOUT_FILENO, "ready\n", 6) == 6, "write");
	require(read(STDIN_FILENO, &byte, 1) >= 0, "read");
}

static void print_checksum(void) {
	unsigned long sum = 0;
	for (size_t at = 0; at < last_length; at += sizeof sum) {
		sum = 31 * sum + *(unsigned long *)(last_memory + at);
	}
	require(dprintf(STDOUT_FILENO, "%lx ", sum) > 0, "write");
}

static void forbid_mbind(void) {
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mbind, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog filter = {sizeof steps / sizeof *steps, steps};
	require(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0, "seccomp");
}

static void take_step(const char *step, unsigned long number, const char *how) {
	if (strcmp(step, "pieces") == 0) {
		while (number-- > 0) {
			write_every(PAGE, fenced(MIB, MAP_PRIVATE), MIB);
		}
	} else if (strcmp(step, "arenas") == 0) {
		fill_arenas(number * MIB);
	} else if (strcmp(step, "split") == 0) {
		while (number-- > 0) {
			split_block();
		}
	} else if (strcmp(step, "forks") == 0) {
		while (number-- > 0) {
			start_idle_child();
		}
	} else if (strcmp(step, "bind") == 0) {
		unsigned long nodes = 1UL << number;
		require(syscall(SYS_set_mempolicy, MPOL_BIND, &nodes, 8 * sizeof nodes) == 0, "set_mempolicy");
	} else if (strcmp(step, "interleave") == 0) {
		unsigned long nodes = 3;
		require(syscall(SYS_set_mempolicy, MPOL_INTERLEAVE, &nodes, 8 * sizeof nodes) == 0, "set_mempolicy");
	} else if (strcmp(step, "forked") == 0) {
		if (fork() == 0) {
			_exit(0);
		}
		require(wait(NULL) > 0, "wait");
	} else if (strcmp(step, "refill") == 0) {
		require(madvise(last_memory, last_length, MADV_DONTNEED) == 0, "madvise");
		require(madvise(last_memory, last_length, MADV_HUGEPAGE) == 0, "madvise");
		write_every(PAGE, last_memory, last_length);
	} else if (strcmp(step, "sleep") == 0) {
		usleep(number * 1000);
	} else if (strcmp(step, "lockall") == 0) {
		require(mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) == 0, "mlockall");
	} else if (strcmp(step, "no-thp") == 0) {
		require(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0, "prctl");
	} else if (strcmp(step, "no-mbind") == 0) {
		forbid_mbind();
	} else if (strcmp(step, "write") == 0) {
		write_every(PAGE, last_memory, last_length);
	} else if (strcmp(step, "advise-last") == 0) {
		require(madvise(last_memory, last_length, MADV_HUGEPAGE) == 0, "madvise");
	} else if (strcmp(step, "stripes") == 0) {
		stripes(number);
	} else if (strcmp(step, "unmap") == 0) {
		require(munmap(last_memory, last_length) == 0, "munmap");
	} else if (strcmp(step, "purge") == 0) {
		for (size_t at = 0; at < last_length; at += BLOCK) {
			require(madvise(last_memory + at, MIB, MADV_DONTNEED) == 0, "madvise");
		}
	} else if (strcmp(step, "sum") == 0) {
		print_checksum();
		hold();
	} else if (strcmp(step, "hold") == 0) {
		hold();
	} else {
		get_memory(step, number * MIB, how);
	}
}

int main(int count, char **arguments) {
	for (int i = 1; i < count; i++) {
		if (strcmp(arguments[i], "exec") == 0) {
			require(execvp(arguments[i + 1], arguments + i + 1) == 0, "exec");
		}
		char step[16] = "";
		char how[64] = "";
		unsigned long number = 0;
		sscanf(arguments[i], "%15[^=]=%lu,%63s", step, &number, how);
		take_step(step, number, how);
	}
	return 0;
}
