package jumps

import (
	"encoding/binary"

	"github.com/pagebench/pagebench/results"
)

// InstructionSet is the code of one architecture. No station is longer than 24 bytes, so it lies in one cache line.
// A distance is in bytes, from the start of the station's code.
type InstructionSet struct {
	// Reach is the farthest that a jump can go.
	Reach results.Size
	// Flush is a function that drops the station at its argument from the instruction cache. It is nil where
	// the processor does that by itself.
	Flush []byte

	begin  []byte                               // sets both counters to 0
	jump   func(c counter, distance int) []byte // counts, and jumps
	endLap func(c counter, distance int) []byte // counts, and jumps unless it was the last lap; then it returns the sum
}

// counter is one of the two registers that count visits, 0 or 1. Stations take them in turn, because some processors,
// such as Zen 5, take two jumps in a cycle. One counter would hold them to one, and that would hide the first misses.
type counter uint8

func (c counter) other() counter { return 1 - c }

// For returns the instructions of a GOARCH, if they are known.
func For(arch string) (set InstructionSet, isKnown bool) {
	set, isKnown = map[string]InstructionSet{"amd64": amd64, "arm64": arm64, "sparc64": sparc64}[arch]
	return set, isKnown
}

var amd64 = InstructionSet{
	Reach: 2 * results.GiB,
	begin: []byte{
		0x31, 0xc0, // xor eax, eax
		0x31, 0xc9, // xor ecx, ecx
	},
	jump: func(c counter, distance int) []byte {
		return withDistance(distance,
			0x48, 0xff, 0xc0+byte(c), // inc rax, or rcx
			0xe9, // jmp
		)
	},
	endLap: func(c counter, distance int) []byte {
		loop := withDistance(distance,
			0x48, 0xff, 0xc0+byte(c), // inc rax, or rcx
			0x48, 0xff, 0xcf, // dec rdi
			0x0f, 0x85, // jnz
		)
		return append(loop,
			0x48, 0x01, 0xc8, // add rax, rcx
			0xc3, // ret
		)
	},
}

// withDistance completes a jump of x86, which counts from its own end.
func withDistance(distance int, code ...byte) []byte {
	const operandBytes = 4
	return append(code, encode(binary.LittleEndian, uint32(distance-len(code)-operandBytes))...)
}

const (
	armBranch = 0x14000000
	armReturn = 0xd65f03c0
)

var armCount = [...]uint32{
	0x91000421, // add x1, x1, #1
	0x91000442, // add x2, x2, #1
}

var arm64 = InstructionSet{
	Reach: 128 * results.MiB,
	Flush: encode(binary.LittleEndian,
		0xd50b7b20, // dc cvau, x0
		0xd5033b9f, // dsb ish
		0xd50b7520, // ic ivau, x0
		0xd5033b9f, // dsb ish
		0xd5033fdf, // isb
		armReturn,
	),
	begin: encode(binary.LittleEndian,
		0xd2800001, // mov x1, #0
		0xd2800002, // mov x2, #0
	),
	jump: func(c counter, distance int) []byte {
		return encode(binary.LittleEndian, armCount[c], armBranch|inWords(distance-4, 26))
	},
	endLap: func(c counter, distance int) []byte {
		return encode(binary.LittleEndian,
			armCount[c],
			0xf1000400, // subs x0, x0, #1
			0x54000040, // b.eq past the branch
			armBranch|inWords(distance-12, 26),
			0x8b020020, // add x0, x1, x2
			armReturn,
		)
	},
}

const sparcReturn = 0x81c3e008 // retl

var sparcCount = [...]uint32{
	0x92026001, // inc %o1
	0x9402a001, // inc %o2
}

// On SPARC, the instruction after a jump is run before the jump's target.
var sparc64 = InstructionSet{
	Reach: 8 * results.MiB,
	Flush: encode(binary.BigEndian,
		0x81da2000, // flush %o0
		0x81da2008, // flush %o0 + 8
		sparcReturn,
		0x81da2010, // flush %o0 + 16
	),
	begin: encode(binary.BigEndian,
		0x92102000, // mov 0, %o1
		0x94102000, // mov 0, %o2
	),
	jump: func(c counter, distance int) []byte {
		const branchAlways = 0x10800000
		return encode(binary.BigEndian, branchAlways|inWords(distance, 22), sparcCount[c])
	},
	endLap: func(c counter, distance int) []byte {
		const branchUnlessZero = 0x12800000
		return encode(binary.BigEndian,
			0x90a22001, // deccc %o0
			branchUnlessZero|inWords(distance-4, 22),
			sparcCount[c],
			sparcReturn,
			0x9002400a, // add %o1, %o2, %o0
		)
	},
}

// inWords is a distance as the field of a branch, which has so many bits.
func inWords(distance int, bits uint) uint32 { return uint32(distance/4) & (1<<bits - 1) }

func encode(order binary.ByteOrder, words ...uint32) []byte {
	code := make([]byte, 4*len(words))
	for i, word := range words {
		order.PutUint32(code[4*i:], word)
	}
	return code
}
