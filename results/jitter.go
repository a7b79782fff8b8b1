package results

// Jitter is how long the steps of a jitter workload took, beside those of its control.
// The two loops take turns of 10 ms, and the control's steps touch no memory.
type Jitter struct {
	Memory  Steps `json:"memory"`
	Control Steps `json:"control"`
	// Meanwhile is nil where the system does not count it.
	Meanwhile *PageMoves `json:"meanwhile,omitempty"`
}

// Steps sums up the steps of one loop.
type Steps struct {
	Seconds float64 `json:"seconds"`
	Count   uint64  `json:"count"`
	// Tail is the histogram, by rising time. It ends before the first time that no step reached.
	Tail []TailPoint `json:"tail"`
}

// TailPoint counts the steps that took at least so long.
type TailPoint struct {
	Nanoseconds uint64 `json:"ns"`
	Steps       uint64 `json:"steps"`
}

// PageMoves counts what the kernel did to pages on the whole host, and so mostly to other processes.
type PageMoves struct {
	Compacted uint64 `json:"compacted"` // pages that compaction took aside: compact_isolated
	Migrated  uint64 `json:"migrated"`  // pgmigrate_success
	Sampled   uint64 `json:"sampled"`   // unmapped by NUMA balancing: numa_pte_updates
	Collapsed uint64 `json:"collapsed"` // into THP: thp_collapse_alloc
}
