// The loader: it does the work of exec and of ld.so.1 (uts/common/exec/elf/elf.c and cmd/sgs/rtld).
//
//   loader PROGRAM ARGUMENT0 [ARGUMENT]...
#include "space.h"

#include <dlfcn.h>
#include <elf.h>
#include <libgen.h>
#include <sys/prctl.h>

char program_path[PATH_MAX];

// The program's tables for linking.
static const Elf64_Rela *imports;
static const Elf64_Sym *symbols;
static const char *names;

static const char *name_of_import(size_t index) { return names + symbols[ELF64_R_SYM(imports[index].r_info)].st_name; }

static void *find_function(const char *name) {
	if (machine.is_oracle && strcmp(name, "getpagesizes2") == 0) {
		return NULL; // It is not known that Oracle's libc has this one.
	}
	char own_name[128];
	snprintf(own_name, sizeof own_name, "illumos_%s", name);
	return dlsym(RTLD_DEFAULT, own_name);
}

// cmd/sgs/rtld/common/dlfcns.c, for RTLD_DEFAULT only
void *illumos_dlsym(long library, const char *name) {
	if (library != -2) {
		stop("dlsym with the handle %ld is not provided", library);
	}
	return find_function(name);
}

// lib/libc/port/gen/getexecname.c
const char *illumos_getexecname(void) { return program_path; }

__attribute__((used)) static void report_missing(size_t index) { stop("%s is not provided", name_of_import(index)); }

// A call of an import that was not bound arrives here, with the import's index as the second word on the stack.
__attribute__((naked)) static void call_unbound(void) { __asm__("mov 8(%rsp), %rdi; jmp report_missing"); }

static void bind_imports(const Elf64_Dyn *entry) {
	size_t count = 0;
	for (; entry->d_tag != DT_NULL; entry++) {
		void *address = (void *)entry->d_un.d_ptr;
		switch (entry->d_tag) {
		case DT_JMPREL:
			imports = address;
			break;
		case DT_PLTRELSZ:
			count = entry->d_un.d_val / sizeof *imports;
			break;
		case DT_SYMTAB:
			symbols = address;
			break;
		case DT_STRTAB:
			names = address;
			break;
		case DT_PLTGOT: // The third word of this table is the routine for lazy binding.
			((void **)address)[2] = call_unbound;
			break;
		}
	}
	for (size_t i = 0; i < count; i++) {
		void *function = find_function(name_of_import(i));
		if (function != NULL) {
			*(void **)imports[i].r_offset = function;
		}
	}
}

// load_part maps one part of the program. The writable part comes last, and the heap starts after it.
static void load_part(int file, const Elf64_Phdr *part) {
	uintptr_t start = round_down(part->p_vaddr, LINUX_PAGE);
	uintptr_t end = part->p_vaddr + part->p_filesz;
	int protection = PROT_READ;
	protection |= part->p_flags & PF_W ? PROT_WRITE : 0;
	protection |= part->p_flags & PF_X ? PROT_EXEC : 0;
	off_t offset = round_down(part->p_offset, LINUX_PAGE);
	uintptr_t mapped_end = round_up(end, BASE_PAGE);
	if (mmap((void *)start, mapped_end - start, protection, MAP_PRIVATE | MAP_FIXED, file, offset) == MAP_FAILED) {
		stop("cannot map %s: %m", program_path);
	}
	record_segment((struct segment){
		.start = round_down(start, BASE_PAGE),
		.end = mapped_end,
		.page = BASE_PAGE,
		.protection = protection,
		.kind = PROGRAM,
		.offset = offset,
	});
	if (part->p_flags & PF_W) {
		memset((void *)end, 0, mapped_end - end);
		start_heap_and_stack(mapped_end, part->p_vaddr + part->p_memsz);
	}
}

// load returns the program's entry point.
static uintptr_t load(void) {
	Elf64_Ehdr header;
	int file = open(program_path, O_RDONLY);
	if (read(file, &header, sizeof header) != sizeof header) {
		stop("cannot read %s", program_path);
	}
	const Elf64_Dyn *dynamic = NULL;
	for (int i = 0; i < header.e_phnum; i++) {
		Elf64_Phdr part;
		if (pread(file, &part, sizeof part, header.e_phoff + i * sizeof part) != sizeof part) {
			stop("%s is cut short", program_path);
		}
		if (part.p_type == PT_LOAD) {
			load_part(file, &part);
		} else if (part.p_type == PT_DYNAMIC) {
			dynamic = (const Elf64_Dyn *)part.p_vaddr;
		}
	}
	close(file);
	bind_imports(dynamic);
	return header.e_entry;
}

static size_t length_of(char **list) {
	size_t length = 0;
	while (list[length] != NULL) {
		length++;
	}
	return length;
}

// start jumps into the program with the words that exec leaves on a new stack.
static void start(uintptr_t entry, char **arguments) {
	enum { SUN_AT_EXECNAME = 2014 };
	const uintptr_t auxiliary[] = {AT_PAGESZ, BASE_PAGE, SUN_AT_EXECNAME, (uintptr_t)program_path, AT_NULL, 0};
	size_t argument_words = length_of(arguments) + 1;
	size_t environment_words = length_of(environ) + 1;
	uintptr_t words[1 + argument_words + environment_words + COUNT(auxiliary)];
	words[0] = length_of(arguments);
	char *next = mempcpy(words + 1, arguments, argument_words * sizeof *words);
	next = mempcpy(next, environ, environment_words * sizeof *words);
	memcpy(next, auxiliary, sizeof auxiliary);
	__asm__ volatile("mov %0, %%rsp; jmp *%1" : : "r"(words), "r"(entry) : "memory");
}

int main(int count, char **arguments) {
	if (count < 3 || realpath(arguments[1], program_path) == NULL) {
		stop("usage: loader PROGRAM ARGUMENT0 [ARGUMENT]...");
	}
	if (go_slot() != (char *)__builtin_thread_pointer() - sizeof(void *)) {
		stop("the word that Go keeps for each thread is not reserved; see threads.c");
	}
	describe_machine();
	prctl(PR_SET_NAME, basename(arguments[1]));
	hold_space();
	space.privilege = machine.may_lock ? 'y' : 'n';
	strcpy(space.program, program_path);
	uintptr_t entry = load();
	release_space();

	void (*start_mpss)(void) = dlsym(RTLD_DEFAULT, "start_mpss"); // It is there if LD_PRELOAD names mpss.so.1.
	if (start_mpss != NULL) {
		start_mpss();
	}
	start(entry, arguments + 2);
}
