package sys

import "github.com/pagebench/pagebench/internal/sys/linux"

// Native is the system that this program runs on.
var Native linux.System
