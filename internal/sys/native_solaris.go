package sys

import "github.com/pagebench/pagebench/internal/sys/solaris"

// Native is the system that this program runs on.
var Native = struct {
	solaris.System
	notLinux
}{System: solaris.Native()}
