package results

// Variant is a way to run a program that is measured beside the usual one, under each page size.
type Variant struct {
	Name      string   `json:"name"`
	Variables []string `json:"variables"` // each as NAME=VALUE
}

// CollapseVariant is the variant in which pagebench collapses a program's memory into THP from outside.
const CollapseVariant = "collapse"

// Effect is the way in which a program's memory clearly differed from the baseline's under a policy.
type Effect string

// The effects.
const (
	MoreOnPages Effect = "more-on-pages" // at least a tenth more of it was on the policy's pages
	MoreMemory  Effect = "more-memory"   // it grew, as when large pages are split and stay resident
	OfVariant   Effect = "variant"       // it differs by its variables, whatever its pages
)

// Line is what the untimed run of the line to apply showed. [Trial.Apply] is empty if no line gave the pages.
type Line struct {
	// Share is the part of the memory that the line put on the pages, or that the best of the failed ones did.
	Share float64 `json:"share"`
	// HostChanges are those that the line makes first. They affect the whole host.
	HostChanges []Setting `json:"host_changes,omitempty"`
	// Variables are those that it sets, each as NAME=VALUE, without any value of the user's that it adds to.
	Variables []string `json:"variables,omitempty"`
	// ByScript means that the user's own script or program acts on PAGEBENCH_PAGES.
	ByScript bool `json:"by_script,omitempty"`
	// Wrapper is the command that it puts before the program's, if any.
	Wrapper string `json:"wrapper,omitempty"`
}
