// Files and pipes. Linux does the work; this translates the flags and the layouts.
#include "standin.h"

#include <dirent.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

// These are the same on both systems.
long illumos_read(int file, void *buffer, size_t length) { return checked(read(file, buffer, length)); }
long illumos_write(int file, const void *buffer, size_t length) { return checked(write(file, buffer, length)); }
long illumos_pread(int file, void *buffer, size_t length, off_t at) { return checked(pread(file, buffer, length, at)); }
long illumos_pwrite(int file, const void *buffer, size_t length, off_t at) { return checked(pwrite(file, buffer, length, at)); }
long illumos_sendfile(int to, int from, off_t *at, size_t length) { return checked(sendfile(to, from, at, length)); }
long illumos_lseek(int file, off_t offset, int from) { return checked(lseek(file, offset, from)); }
long illumos_close(int file) { return checked(close(file)); }
long illumos_dup(int file) { return checked(dup(file)); }
long illumos_fsync(int file) { return checked(fsync(file)); }
long illumos_ftruncate(int file, off_t length) { return checked(ftruncate(file, length)); }
long illumos_fchmod(int file, mode_t mode) { return checked(fchmod(file, mode)); }
long illumos_fchown(int file, uid_t user, gid_t group) { return checked(fchown(file, user, group)); }
long illumos_fchdir(int folder) { return checked(fchdir(folder)); }
long illumos_chdir(const char *path) { return checked(chdir(path)); }
long illumos_chmod(const char *path, mode_t mode) { return checked(chmod(path, mode)); }
long illumos_mkdir(const char *path, mode_t mode) { return checked(mkdir(path, mode)); }
long illumos_rmdir(const char *path) { return checked(rmdir(path)); }
long illumos_unlink(const char *path) { return checked(unlink(path)); }
long illumos_link(const char *target, const char *path) { return checked(link(target, path)); }
long illumos_symlink(const char *target, const char *path) { return checked(symlink(target, path)); }
long illumos_rename(const char *from, const char *to) { return checked(rename(from, to)); }

// lib/libc/port/gen/getcwd.c
char *illumos_getcwd(char *path, size_t size) {
	if (getcwd(path, size) == NULL) {
		fail(errno);
		return NULL;
	}
	return path;
}

// uts/common/syscall/ioctl.c. No file is a terminal here.
long illumos_ioctl(void) { return fail(ENOTTY); }

// uts/common/sys/fcntl.h: illumos's flag, and then Linux's. The two lowest bits are the same on both.
static const int open_flags[][2] = {
	{0x8, O_APPEND}, {0x10, O_SYNC}, {0x80, O_NONBLOCK}, {0x100, O_CREAT}, {0x200, O_TRUNC}, {0x400, O_EXCL},
	{0x800, O_NOCTTY}, {0x20000, O_NOFOLLOW}, {0x800000, O_CLOEXEC}, {0x1000000, O_DIRECTORY},
};
enum direction { TO_LINUX, TO_SUN };

static int translate_flags(int flags, enum direction direction) {
	int translated = flags & O_ACCMODE;
	for (size_t i = 0; i < COUNT(open_flags); i++) {
		if (flags & open_flags[i][direction]) {
			translated |= open_flags[i][!direction];
		}
	}
	return translated;
}

static const int sun_current_folder = (int)0xffd19553; // AT_FDCWD

static int to_linux_folder(int folder) { return folder == sun_current_folder ? AT_FDCWD : folder; }

static bool is_in_proc(const char *path) { return strncmp(path, "/proc/", strlen("/proc/")) == 0; }

// uts/common/syscall/open.c
long illumos_openat(int folder, const char *path, int flags, mode_t mode) {
	if (is_in_proc(path)) {
		return checked(open_in_proc(path));
	}
	return checked(openat(to_linux_folder(folder), path, translate_flags(flags, TO_LINUX), mode));
}

long illumos_open(const char *path, int flags, mode_t mode) { return illumos_openat(sun_current_folder, path, flags, mode); }

// uts/common/syscall/readlink.c
long illumos_readlink(const char *path, char *target, size_t size) {
	return checked(is_in_proc(path) ? read_link_in_proc(path, target, size) : readlink(path, target, size));
}

// uts/common/syscall/pipe.c. A real pipe there can be written at both ends.
long illumos_pipe2(int ends[2], int flags) { return checked(pipe2(ends, translate_flags(flags, TO_LINUX))); }

// uts/common/syscall/unlink.c
long illumos_unlinkat(int folder, const char *path, int flags) {
	enum { SUN_AT_REMOVEDIR = 1 };
	return checked(unlinkat(to_linux_folder(folder), path, flags & SUN_AT_REMOVEDIR ? AT_REMOVEDIR : 0));
}

// uts/common/syscall/access.c
long illumos_faccessat(int folder, const char *path, int mode, int flags) {
	enum { SUN_AT_EACCESS = 4 };
	return checked(faccessat(to_linux_folder(folder), path, mode, flags & SUN_AT_EACCESS ? AT_EACCESS : 0));
}

// illumos counts the kinds of lock from 1, and Linux from 0.
struct sun_lock {
	short kind, whence;
	off_t start, length;
	int system;
	pid_t pid;
};

static long lock_file(int file, int command, struct sun_lock *lock) {
	struct flock own = {.l_type = lock->kind - 1, .l_whence = lock->whence, .l_start = lock->start, .l_len = lock->length};
	long result = checked(fcntl(file, command, &own));
	if (command == F_GETLK) {
		lock->kind = own.l_type + 1;
		lock->pid = own.l_pid;
	}
	return result;
}

// uts/common/syscall/fcntl.c
long illumos_fcntl(int file, int command, long argument) {
	enum { SUN_F_SETLK = 6, SUN_F_DUP2FD = 9, SUN_F_GETLK = 14, SUN_F_DUP2FD_CLOEXEC = 36, SUN_F_DUPFD_CLOEXEC = 37 };
	enum { ORACLE_F_DUPFD_CLOEXEC = 47, ORACLE_F_DUP2FD_CLOEXEC = 48 };
	switch (command) {
	case F_DUPFD:
	case F_GETFD:
	case F_SETFD:
		return checked(fcntl(file, command, argument));
	case F_GETFL: {
		int flags = fcntl(file, F_GETFL);
		return flags < 0 ? fail(errno) : translate_flags(flags, TO_SUN);
	}
	case F_SETFL:
		return checked(fcntl(file, F_SETFL, translate_flags(argument, TO_LINUX)));
	case SUN_F_SETLK:
		return lock_file(file, F_SETLK, (struct sun_lock *)argument);
	case SUN_F_GETLK:
		return lock_file(file, F_GETLK, (struct sun_lock *)argument);
	case SUN_F_DUP2FD:
		return checked(dup2(file, argument));
	case SUN_F_DUP2FD_CLOEXEC:
	case ORACLE_F_DUP2FD_CLOEXEC:
		return checked(dup3(file, argument, O_CLOEXEC));
	case SUN_F_DUPFD_CLOEXEC:
	case ORACLE_F_DUPFD_CLOEXEC:
		return checked(fcntl(file, F_DUPFD_CLOEXEC, argument));
	}
	stop("fcntl command %d is not provided", command);
}

// uts/common/sys/stat.h
struct sun_stat {
	uint64_t device, inode;
	uint32_t mode, links, user, group;
	uint64_t special_device;
	int64_t size;
	struct timespec accessed, modified, changed;
	int32_t block_size;
	int64_t blocks;
	char filesystem[16];
};

static long describe_file(int folder, const char *path, int flags, struct sun_stat *description) {
	struct stat own;
	if (fstatat(folder, path, &own, flags) != 0) {
		return fail(errno);
	}
	*description = (struct sun_stat){
		own.st_dev, own.st_ino, own.st_mode, own.st_nlink, own.st_uid, own.st_gid, own.st_rdev, own.st_size,
		own.st_atim, own.st_mtim, own.st_ctim, own.st_blksize, own.st_blocks, "zfs",
	};
	return 0;
}

// uts/common/syscall/stat.c
long illumos_stat(const char *path, struct sun_stat *into) { return describe_file(AT_FDCWD, path, 0, into); }
long illumos_lstat(const char *path, struct sun_stat *into) { return describe_file(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, into); }
long illumos_fstat(int file, struct sun_stat *into) { return describe_file(file, "", AT_EMPTY_PATH, into); }

long illumos_fstatat(int folder, const char *path, struct sun_stat *into, int flags) {
	enum { SUN_AT_SYMLINK_NOFOLLOW = 0x1000 };
	return describe_file(to_linux_folder(folder), path, flags & SUN_AT_SYMLINK_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0, into);
}

// uts/common/sys/statvfs.h
struct sun_statvfs {
	uint64_t block_size, fragment_size, blocks, free_blocks, available_blocks, files, free_files, available_files, id;
	char type[16];
	uint64_t flags, longest_name;
	char name[32];
};

// uts/common/syscall/statvfs.c
long illumos_statvfs(const char *path, struct sun_statvfs *description) {
	struct statvfs own;
	if (statvfs(path, &own) != 0) {
		return fail(errno);
	}
	*description = (struct sun_statvfs){
		own.f_bsize, own.f_frsize, own.f_blocks, own.f_bfree, own.f_bavail, own.f_files, own.f_ffree, own.f_favail,
		own.f_fsid, "zfs", 0, own.f_namemax, "",
	};
	return 0;
}

// uts/common/syscall/getdents.c. An entry is Linux's without the byte for the type, so the name starts there.
long illumos_getdents(int folder, char *entries, size_t size) {
	long length = checked(getdents64(folder, entries, size));
	for (long at = 0; at < length;) {
		struct dirent64 *entry = (struct dirent64 *)(entries + at);
		memmove(entry->d_name - 1, entry->d_name, strlen(entry->d_name) + 1);
		at += entry->d_reclen;
	}
	return length;
}
