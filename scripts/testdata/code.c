// A program with 16 MiB of code, all of which it runs, for the tests of exec --text and inspect.
// It needs a file beside itself, named like it with ".data" added. With an argument, it then prints "ready" and waits for
// the end of standard input. With LIBRARY defined this is only the code, and with CALLER defined only the rest.
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void slide(void);

#ifndef CALLER
void slide(void) {
#ifdef __x86_64__
	__asm__ volatile(".fill 4 << 20, 4, 0x00401f0f"); // a nop of four bytes
#else
	__asm__ volatile(".rept 4 << 20\nnop\n.endr");
#endif
}
#endif

#ifndef LIBRARY
int main(int count, char **arguments) {
	char path[PATH_MAX + sizeof ".data"] = "";
	if (readlink("/proc/self/exe", path, PATH_MAX) < 0 || access(strcat(path, ".data"), R_OK) != 0) {
		perror(path);
		return 1;
	}
	slide();
	usleep(200000); // Long enough for a watcher that shares a busy processor.
	if (count > 1) {
		puts("ready");
		fflush(stdout);
		while (getchar() != EOF) {
		}
	}
	return 0;
}
#endif
