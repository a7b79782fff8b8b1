// A stand-in for the C library and the kernel of illumos, on x86-64 Linux. It lets the real illumos and Solaris
// builds of pagebench run. It shows that they start, link, pass the right bytes and act rightly on the answers.
// It shows nothing about a real kernel, and nothing that is timed over it means anything.
//
// The loader binds each import NAME to the function illumos_NAME. Every such function follows the source file
// that its comment names, below usr/src in illumos-gate. Where it does less, the comment says so.
// A name with the prefix SUN_ or sun_ is illumos's own constant or layout, where Linux has a different one.
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])
#define KIB 1024UL
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)
#define LINUX_PAGE 4096UL

static inline uintptr_t round_down(uintptr_t value, size_t unit) { return value / unit * unit; }
static inline uintptr_t round_up(uintptr_t value, size_t unit) { return round_down(value + unit - 1, unit); }

// machine.c: the machine that the STANDIN_ variables describe.
struct machine {
	size_t page_sizes[8]; // the base size first
	int page_size_count;
	size_t largest_automatic; // the largest page that the kernel gives unasked
	uintptr_t stack_top;
	size_t lock_limit, shm_limit; // project.max-locked-memory and project.max-shm-memory
	bool may_lock;                // the privilege proc_lock_memory, as the process inherits it
	bool is_oracle;
};
extern struct machine machine;
#define BASE_PAGE (machine.page_sizes[0])
void describe_machine(void);
size_t largest_page_within(size_t bytes);
void trace(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void stop(const char *format, ...) __attribute__((format(printf, 1, 2)));

// threads.c. Both take Linux's errno, and set illumos's.
long fail(int error);
long checked(long result);
void *go_slot(void);

// signals.c
int to_sun_signal(int signal);

// launch.c
int launch(const char *path, char *const arguments[], char *const environment[]);

// procfs.c
int open_in_proc(const char *path);
long read_link_in_proc(const char *path, char *target, size_t size);

// loader.c
extern char program_path[PATH_MAX];
