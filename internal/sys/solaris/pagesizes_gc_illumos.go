//go:build gc

package solaris

import _ "unsafe" // for go:linkname

//go:cgo_import_dynamic libc_getpagesizes2 getpagesizes2 "libc.so"

//go:linkname procGetpagesizes2 libc_getpagesizes2

var procGetpagesizes2 function

func getpagesizes() uintptr { return procGetpagesizes2.address() }
