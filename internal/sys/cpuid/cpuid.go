// Package cpuid asks an x86 processor whether it is emulated, which no file of the system shows.
// Start at [IsEmulated].
package cpuid

import "encoding/binary"

// IsEmulated reports whether the processor is QEMU's translator, TCG. It is false on every other architecture.
func IsEmulated() bool {
	// A hypervisor or an emulator gives its name in this leaf.
	const hypervisorLeaf = 0x40000000
	b, c, d := query(hypervisorLeaf)
	name := make([]byte, 12)
	for i, register := range []uint32{b, c, d} {
		binary.LittleEndian.PutUint32(name[4*i:], register)
	}
	return string(name) == "TCGTCGTCGTCG"
}
