//go:build gc && !illumos

package solaris

import "unsafe"

//go:cgo_import_dynamic libc_getpagesizes getpagesizes "libc.so"
//go:cgo_import_dynamic libc_dlsym dlsym "libc.so"

//go:linkname procGetpagesizes libc_getpagesizes
//go:linkname procDlsym libc_dlsym

var procGetpagesizes, procDlsym function

// getpagesizes looks the newer function up, since Oracle's libc may not have it.
func getpagesizes() uintptr {
	newer, _, _ := rawSysvicall6(procDlsym.address(), 2, anyLibrary, uintptr(unsafe.Pointer(&newerName[0])), 0, 0, 0, 0)
	if newer != 0 {
		return newer
	}
	return procGetpagesizes.address()
}
