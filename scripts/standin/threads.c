// Threads, errno, semaphores and time.
#include "standin.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/random.h>
#include <time.h>

// Go keeps a pointer in the word just below the thread pointer. That is the last word of this structure,
// for as long as it is the loader's only thread-local variable.
static __thread struct {
	int error;
	int bound_processor; // plus one, so that 0 means none
	void *go;
} thread;

void *go_slot(void) { return &thread.go; }

// uts/common/sys/errno.h. The numbers up to ERANGE are Linux's too.
static int to_sun_errno(int error) {
	const int pairs[][2] = {
		{EDEADLK, 45}, {ENOLCK, 46}, {ENOTSUP, 48}, {EDQUOT, 49}, {ETIME, 62}, {ENAMETOOLONG, 78},
		{EOVERFLOW, 79}, {ENOSYS, 89}, {ELOOP, 90}, {ENOTEMPTY, 93}, {ETIMEDOUT, 145},
	};
	for (size_t i = 0; i < COUNT(pairs); i++) {
		if (pairs[i][0] == error) {
			return pairs[i][1];
		}
	}
	if (error > ERANGE) {
		stop("Linux's errno %d is not provided", error);
	}
	return error;
}

long fail(int error) {
	thread.error = to_sun_errno(error);
	return -1;
}

long checked(long result) { return result == -1 ? fail(errno) : result; }

// lib/libc/port/threads/thr.c
int *illumos____errno(void) { return &thread.error; }

// lib/libc/port/threads/pthr_attr.c. The attributes are one word, which here holds the stack's size.
int illumos_pthread_attr_init(size_t *attributes) {
	*attributes = 2 * MIB;
	return 0;
}

int illumos_pthread_attr_setstack(size_t *attributes, void *stack, size_t size) {
	if (stack != NULL) {
		stop("a thread on the caller's own stack is not provided");
	}
	*attributes = size;
	return 0;
}

int illumos_pthread_attr_getstack(const size_t *attributes, void **stack, size_t *size) {
	*stack = NULL;
	*size = *attributes;
	return 0;
}

int illumos_pthread_attr_setdetachstate(void) { return 0; } // Every thread is detached.

struct work {
	void (*function)(void *);
	void *argument;
};

static void *run_thread(void *allocated) {
	struct work work = *(struct work *)allocated;
	free(allocated);
	work.function(work.argument);
	// Go's function does not keep the registers that C expects, so glibc's own clean-up would crash.
	syscall(SYS_exit, 0);
	__builtin_unreachable();
}

// lib/libc/port/threads/pthread.c. The caller's copy of the id is not filled in, since Go never reads it.
int illumos_pthread_create(void *id, const size_t *attributes, void (*function)(void *), void *argument) {
	(void)id;
	struct work *work = malloc(sizeof *work);
	*work = (struct work){function, argument};
	pthread_attr_t own;
	pthread_attr_init(&own);
	pthread_attr_setstacksize(&own, *attributes);
	pthread_t started;
	return to_sun_errno(pthread_create(&started, &own, run_thread, work));
}

long illumos_pthread_self(void) { return gettid(); }

// lib/libc/port/rt/sem.c. Linux's semaphore is smaller than illumos's, so it fits in its place.
long illumos_sem_init(sem_t *semaphore, int shared, unsigned value) { return checked(sem_init(semaphore, shared, value)); }
long illumos_sem_post(sem_t *semaphore) { return checked(sem_post(semaphore)); }
long illumos_sem_wait(sem_t *semaphore) { return checked(sem_wait(semaphore)); }

long illumos_sem_reltimedwait_np(sem_t *semaphore, const struct timespec *wait) {
	const long second = 1000000000;
	struct timespec deadline;
	clock_gettime(CLOCK_MONOTONIC, &deadline);
	long nanoseconds = deadline.tv_nsec + wait->tv_nsec;
	deadline.tv_sec += wait->tv_sec + nanoseconds / second;
	deadline.tv_nsec = nanoseconds % second;
	return checked(sem_clockwait(semaphore, CLOCK_MONOTONIC, &deadline));
}

// uts/common/os/timer.c
long illumos_clock_gettime(int clock, struct timespec *now) {
	enum { SUN_CLOCK_REALTIME = 3, SUN_CLOCK_HIGHRES = 4 };
	if (clock != SUN_CLOCK_REALTIME && clock != SUN_CLOCK_HIGHRES) {
		stop("clock %d is not provided", clock);
	}
	return checked(clock_gettime(clock == SUN_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC, now));
}

// These are the same on both systems. The real malloc takes its memory with sbrk, and this one does not.
long illumos_usleep(unsigned microseconds) { return checked(usleep(microseconds)); }
long illumos_sched_yield(void) { return sched_yield(); }
long illumos_getrandom(void *buffer, size_t length) { return checked(getrandom(buffer, length, 0)); }
void *illumos_malloc(size_t size) { return malloc(size); }

// uts/common/syscall/processor_bind.c, for the calling thread. The binding is remembered, but not enforced.
long illumos_processor_bind(int type, int id, int processor, int *previous) {
	enum { P_LWPID = 8, P_MYID = -1, PBIND_QUERY = -2 };
	if (type != P_LWPID || id != P_MYID) {
		stop("processor_bind(%d, %d) is not provided", type, id);
	}
	if (processor < PBIND_QUERY || processor >= sysconf(_SC_NPROCESSORS_ONLN)) {
		return fail(EINVAL);
	}
	if (previous != NULL) {
		*previous = thread.bound_processor - 1;
	}
	if (processor != PBIND_QUERY) {
		thread.bound_processor = processor + 1;
	}
	return 0;
}
