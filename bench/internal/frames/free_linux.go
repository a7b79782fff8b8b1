package frames

import "syscall"

// free gives the page back to the kernel. If that is refused, the trial only gets other pages.
func free(page []byte) { _ = syscall.Madvise(page, syscall.MADV_DONTNEED) }
