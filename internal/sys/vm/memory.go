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

// Poke writes to an address and reports whether it could.
func Poke(address uintptr) (written bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { written = recover() == nil }()
	SpanAt(address, 1).Bytes()[0] = 1
	return true
}

// Peek reads an address and reports whether it could.
func Peek(address uintptr) (wasRead bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { wasRead = recover() == nil }()
	atomic.LoadUint32((*uint32)(unsafe.Pointer(&SpanAt(address, 4).Bytes()[0]))) // A plain load would be optimised away.
	return true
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
