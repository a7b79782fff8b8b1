package results

// TextVariant is the variant in which a program's code is on large pages, if the plan has [Plan.Text].
const TextVariant = "text"

// TextFile is the code of one program or library, as the processes had it.
type TextFile struct {
	Path          string `json:"path"`
	Bytes         Size   `json:"bytes"`
	ResidentBytes Size   `json:"resident_bytes"`
	LargeBytes    Size   `json:"large_bytes"`
	IsLibrary     bool   `json:"is_library,omitempty"`
	IsGo          bool   `json:"is_go,omitempty"` // Go's linker has flags of its own.
	// InContainer means that the path leads to another file for pagebench than for the process.
	InContainer bool `json:"in_container,omitempty"`
	// Misaligned means that its address and its place in the file lie differently to the bounds of large pages.
	Misaligned bool `json:"misaligned,omitempty"`
	// LargeCache says whether its filesystem cached a test file in large pages. It is empty if that was not tried.
	LargeCache Eligibility `json:"large_cache,omitempty"`
	// NotCopied is set only in [Trial.OwnText].
	NotCopied CopyObstacle `json:"not_copied,omitempty"`
}

// CopyObstacle is why no copy of a file can have its code on large pages.
type CopyObstacle string

// The obstacles.
const (
	TooLittleText  CopyObstacle = "too-small"  // no whole large page lies in its code
	ImmovableText  CopyObstacle = "misaligned" // its code cannot be aligned without linking it again
	PrivilegedFile CopyObstacle = "privileged" // it is setuid or setgid, or has capabilities, which a copy would lack
	UnreadableFile CopyObstacle = "unreadable" // it cannot be read, or is not a 64-bit ELF file
)
