// mpss.so.1, after lib/mpss/common/mpss.c. It reads no configuration file.
// It acts only when the loader calls it, so it does nothing to a Linux program.
#include "standin.h"

struct advice {
	uint32_t target, flags;
	size_t page;
};
long illumos_memcntl(uintptr_t start, size_t length, int command, const void *argument, int attributes, int mask)
	__attribute__((weak));

static void advise(const char *variable, uint32_t target) {
	enum { MC_HAT_ADVISE = 7 };
	const char *text = getenv(variable);
	if (text == NULL) {
		return;
	}
	char *suffix;
	struct advice advice = {.target = target, .page = strtoul(text, &suffix, 0)};
	const char *units = "KMGT";
	const char *unit = *suffix != '\0' ? strchr(units, *suffix & ~0x20) : NULL;
	if (unit != NULL) {
		advice.page <<= 10 * (unit - units + 1);
	}
	illumos_memcntl(0, 0, MC_HAT_ADVISE, &advice, 0, 0); // The real one only logs a failure, and the trace has it.
}

void start_mpss(void) {
	enum { MHA_MAPSIZE_BSSBRK = 2, MHA_MAPSIZE_STACK = 4 };
	advise("MPSSHEAP", MHA_MAPSIZE_BSSBRK);
	advise("MPSSSTACK", MHA_MAPSIZE_STACK);
}
