package vm

import (
	"encoding/binary"
	"errors"
	"os"
	"runtime/debug"
	"sync/atomic"
	"unsafe"

	"github.com/pagebench/pagebench/results"
)

// StackMargin keeps a stack region clear of the frames that the main thread really uses.
const StackMargin = results.MiB

// NativeOrder returns the byte order in which the kernel writes its binary files.
func NativeOrder() binary.ByteOrder {
	one := uint16(1)
	if *(*byte)(unsafe.Pointer(&one)) == 1 {
		return binary.LittleEndian
	}
	return binary.BigEndian
}

// Survives reports whether the access ends without the SIGBUS or SIGSEGV by which a system refuses a page.
func Survives(access func()) (survived bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { survived = recover() == nil }()
	access()
	return true
}

// Poke writes to an address and reports whether it could.
func Poke(address uintptr) bool { return Survives(func() { SpanAt(address, 1).Bytes()[0] = 1 }) }

// Peek reads an address and reports whether it could.
func Peek(address uintptr) bool {
	return Survives(func() {
		atomic.LoadUint32((*uint32)(unsafe.Pointer(&SpanAt(address, 4).Bytes()[0]))) // A plain load would be optimised away.
	})
}

// NamelessFile makes a file in dir and removes its name, so that it ends with the process.
func NamelessFile(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, ".pagebench-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil && !errors.Is(err, os.ErrNotExist) {
		file.Close()
		return nil, err
	}
	return file, nil
}

// Keep is the release function of memory that is never given back.
func Keep() error { return nil }
