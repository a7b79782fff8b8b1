// Starting programs. An illumos program goes through the loader, and a Linux one, such as sh, runs as it is.
// This file is also preloaded into Linux programs, so that a shell can start an illumos program.
#include "standin.h"

static bool is_illumos_program(const char *path) {
	const char interpreter[] = "/lib/amd64/ld.so.1";
	char head[LINUX_PAGE];
	int file = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length = read(file, head, sizeof head);
	close(file);
	return length > 0 && memmem(head, length, interpreter, sizeof interpreter) != NULL && access(path, X_OK) == 0;
}

// STANDIN_FOLDER is given to the compiler, since a program may pass on an environment of its own.
int launch(const char *path, char *const arguments[], char *const environment[]) {
	char command[PATH_MAX];
	if (strncmp(path, "/usr/bin/", strlen("/usr/bin/")) == 0) {
		snprintf(command, sizeof command, STANDIN_FOLDER "/bin/%s", path + strlen("/usr/bin/"));
		path = access(command, X_OK) == 0 ? command : path;
	}
	if (!is_illumos_program(path)) {
		return syscall(SYS_execve, path, arguments, environment);
	}
	size_t count = 0;
	while (arguments[count] != NULL) {
		count++;
	}
	const char *loader_arguments[2 + count + 1];
	loader_arguments[0] = STANDIN_FOLDER "/loader";
	loader_arguments[1] = path;
	memcpy(loader_arguments + 2, arguments, (count + 1) * sizeof *arguments);
	return syscall(SYS_execve, loader_arguments[0], loader_arguments, environment);
}

int execve(const char *path, char *const arguments[], char *const environment[]) {
	return launch(path, arguments, environment);
}
