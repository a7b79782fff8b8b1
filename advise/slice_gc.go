//go:build gc

package advise

import (
	"fmt"
	"reflect"
	"unsafe"
)

// Slice shows the memory as values of a type, as many as fit. It must not be used after [Memory.Close].
//
// The garbage collector does not look there, so it would free whatever a pointer led to. Slice therefore
// panics unless the type is made of numbers and booleans only, alone or in arrays and structs.
// The build with gccgo does not have it.
func Slice[Value any](memory *Memory) []Value {
	valueType := reflect.TypeFor[Value]()
	if !isPlain(valueType) || valueType.Size() == 0 {
		panic(fmt.Sprintf("advise: a slice of %s cannot lie outside Go's heap; use numbers, and indexes for pointers", valueType))
	}
	count := uintptr(len(memory.Bytes)) / valueType.Size()
	return unsafe.Slice((*Value)(unsafe.Pointer(unsafe.SliceData(memory.Bytes))), count)
}

func isPlain(valueType reflect.Type) bool {
	switch valueType.Kind() {
	case reflect.Array:
		return isPlain(valueType.Elem())
	case reflect.Struct:
		for field := range valueType.Fields() {
			if !isPlain(field.Type) {
				return false
			}
		}
		return true
	}
	return valueType.Kind() >= reflect.Bool && valueType.Kind() <= reflect.Complex128
}
