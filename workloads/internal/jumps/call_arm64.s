//go:build gc

#include "textflag.h"

// func call(code, argument uintptr) uintptr
TEXT ·call(SB), NOSPLIT, $16-24
	MOVD code+0(FP), R2
	MOVD argument+8(FP), R0
	CALL (R2)
	MOVD R0, ret+16(FP)
	RET
