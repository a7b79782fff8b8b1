// Signals. Linux delivers them, and each is translated on its way to the program's handler.
#include "space.h"

#include <ucontext.h>

// uts/common/sys/iso/signal_iso.h: Linux's number for each of illumos's, or 0 if it has none.
static const int linux_signals[] = {
	0, SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, 0, SIGFPE, SIGKILL, SIGBUS,
	SIGSEGV, SIGSYS, SIGPIPE, SIGALRM, SIGTERM, SIGUSR1, SIGUSR2, SIGCHLD, SIGPWR, SIGWINCH,
	SIGURG, SIGPOLL, SIGSTOP, SIGTSTP, SIGCONT, SIGTTIN, SIGTTOU, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ,
};

static int to_linux_signal(int signal) { return (size_t)signal < COUNT(linux_signals) ? linux_signals[signal] : 0; }

int to_sun_signal(int signal) {
	for (size_t i = 1; i < COUNT(linux_signals); i++) {
		if (linux_signals[i] == signal) {
			return i;
		}
	}
	return 0;
}

// uts/common/sys/signal.h, siginfo.h and uts/intel/sys/ucontext.h
struct sun_set {
	uint32_t words[4]; // Every signal that Linux has is in the first.
};
struct sun_stack {
	void *base;
	size_t size;
	int flags;
};
struct sun_information {
	int signal, code, error, padding;
	void *address;
	char rest[232];
};
struct sun_context {
	unsigned long flags;
	void *link;
	struct sun_set mask;
	struct sun_stack stack;
	long padding;
	long registers[28];
	char rest[576];
};
typedef void sun_handler(int, struct sun_information *, struct sun_context *);
struct sun_action {
	int flags;
	sun_handler *handler;
	struct sun_set mask;
};
enum { SUN_SA_ONSTACK = 1, SUN_SA_RESTART = 4 };

// uts/intel/sys/regset.h: Linux's index for each of the first registers, or -1 for one that is not passed on.
static const int linux_registers[] = {
	REG_R15, REG_R14, REG_R13, REG_R12, REG_R11, REG_R10, REG_R9, REG_R8, REG_RDI, REG_RSI, REG_RBP,
	REG_RBX, REG_RDX, REG_RCX, REG_RAX, REG_TRAPNO, REG_ERR, REG_RIP, -1, REG_EFL, REG_RSP,
};

static sigset_t to_linux_set(const struct sun_set *set) {
	sigset_t translated;
	sigemptyset(&translated);
	for (size_t i = 1; i < COUNT(linux_signals); i++) {
		if (linux_signals[i] != 0 && set->words[0] >> (i - 1) & 1) {
			sigaddset(&translated, linux_signals[i]);
		}
	}
	return translated;
}

static struct sun_set to_sun_set(const sigset_t *set) {
	struct sun_set translated = {0};
	for (size_t i = 1; i < COUNT(linux_signals); i++) {
		if (linux_signals[i] != 0 && sigismember(set, linux_signals[i])) {
			translated.words[0] |= 1U << (i - 1);
		}
	}
	return translated;
}

static struct sun_action actions[COUNT(linux_signals)];

// sendsig in uts/intel/os/sendsig.c. The handler may change the registers, as Go does to preempt and to panic.
static void call_handler(int signal, const siginfo_t *information, ucontext_t *context) {
	enum { SUN_SI_LWP = -1 };
	struct sun_information sun_information = {
		.signal = to_sun_signal(signal),
		.code = information->si_code == SI_TKILL ? SUN_SI_LWP : information->si_code,
		.address = information->si_addr,
	};
	struct sun_context sun_context = {.mask = to_sun_set(&context->uc_sigmask)};
	greg_t *registers = context->uc_mcontext.gregs;
	for (size_t i = 0; i < COUNT(linux_registers); i++) {
		if (linux_registers[i] >= 0) {
			sun_context.registers[i] = registers[linux_registers[i]];
		}
	}
	actions[sun_information.signal].handler(sun_information.signal, &sun_information, &sun_context);
	for (size_t i = 0; i < COUNT(linux_registers); i++) {
		if (linux_registers[i] >= 0) {
			registers[linux_registers[i]] = sun_context.registers[i];
		}
	}
}

// uts/i86pc/os/trap.c: a fault below the stack, from any thread, grows it before it becomes a signal.
static void deliver(int signal, siginfo_t *information, void *context) {
	int saved = errno;
	bool unmapped = signal == SIGSEGV && information->si_code == SEGV_MAPERR;
	if (!unmapped || !grow_stack_on_fault((uintptr_t)information->si_addr)) {
		call_handler(signal, information, context);
	}
	errno = saved;
}

// uts/common/syscall/sigaction.c. A signal that Linux lacks is never delivered, so its action is dropped.
long illumos_sigaction(int signal, const struct sun_action *action, struct sun_action *previous) {
	int own = to_linux_signal(signal);
	struct sigaction present = {0};
	if (own != 0) {
		sigaction(own, NULL, &present);
	}
	if (previous != NULL) {
		struct sun_action inherited = {.handler = (void *)present.sa_sigaction};
		*previous = present.sa_sigaction == deliver ? actions[signal] : inherited;
	}
	if (action == NULL || own == 0) {
		return 0;
	}
	struct sigaction wanted = {.sa_sigaction = (void *)action->handler, .sa_mask = to_linux_set(&action->mask)};
	if (wanted.sa_handler != SIG_DFL && wanted.sa_handler != SIG_IGN) { // These two have the same numbers on both.
		actions[signal] = *action;
		wanted.sa_sigaction = deliver;
		wanted.sa_flags = SA_SIGINFO;
		wanted.sa_flags |= action->flags & SUN_SA_ONSTACK ? SA_ONSTACK : 0;
		wanted.sa_flags |= action->flags & SUN_SA_RESTART ? SA_RESTART : 0;
	}
	return checked(sigaction(own, &wanted, NULL));
}

// lib/libc/port/threads/sigaction.c. illumos counts SIG_BLOCK, SIG_UNBLOCK and SIG_SETMASK from 1, and Linux from 0.
long illumos_sigprocmask(int how, const struct sun_set *set, struct sun_set *previous) {
	sigset_t wanted = to_linux_set(set != NULL ? set : &(struct sun_set){0});
	sigset_t before;
	long result = checked(sigprocmask(how - 1, set != NULL ? &wanted : NULL, &before));
	if (previous != NULL) {
		*previous = to_sun_set(&before);
	}
	return result;
}

// uts/common/syscall/sigaltstack.c
long illumos_sigaltstack(const struct sun_stack *stack, struct sun_stack *previous) {
	stack_t before;
	sigaltstack(NULL, &before);
	if (previous != NULL) {
		*previous = (struct sun_stack){before.ss_sp, before.ss_size, before.ss_flags};
	}
	if (stack == NULL) {
		return 0;
	}
	return checked(sigaltstack(&(stack_t){.ss_sp = stack->base, .ss_size = stack->size, .ss_flags = stack->flags}, NULL));
}

// uts/common/syscall/sigqueue.c and lib/libc/port/threads/thr.c
long illumos_kill(pid_t pid, int signal) { return checked(kill(pid, to_linux_signal(signal))); }
long illumos_raise(int signal) { return checked(raise(to_linux_signal(signal))); }
int illumos_pthread_kill(pid_t thread, int signal) { return tgkill(getpid(), thread, to_linux_signal(signal)) == 0 ? 0 : ESRCH; }
