package results

// Process is the memory of a live process.
type Process struct {
	PID        int       `json:"pid"`
	Name       string    `json:"name"`
	Executable string    `json:"executable"` // the path of its program; empty if not known
	Mappings   []Mapping `json:"mappings"`
	Limits     Limits    `json:"limits"`
	// PageTableBytes is the system's own figure; 0 where it gives none.
	PageTableBytes Size `json:"page_table_bytes"`
}

// Mapping is one accessible range of a process.
type Mapping struct {
	Extent
	Name string `json:"name"`
	// Object is the same in every mapping of one shared segment or file, and Offset is the place in it.
	Object   string `json:"object"`
	Offset   Size   `json:"offset"`
	Shared   bool   `json:"shared"`
	Writable bool   `json:"writable"`
	// Segment is set for shared anonymous and System V memory, which a program can put on a pool.
	Segment bool `json:"segment"`
	// HugetlbPage is the page size of a mapping that is on a pool, and otherwise 0.
	HugetlbPage Size `json:"hugetlb_page"`
	// Data is the resident memory on each kind of page, less the clean pages of private file mappings.
	Data map[Pages]Size `json:"data"`
	// Touched is where pages are resident, rounded out to what one lowest page table maps.
	Touched []Extent `json:"touched,omitempty"`
}

// Extent is a range of addresses.
type Extent struct {
	Start uint64 `json:"start"`
	Bytes Size   `json:"bytes"`
}

// DataBytes returns the sum of Data.
func (m Mapping) DataBytes() (total Size) {
	for _, bytes := range m.Data {
		total += bytes
	}
	return total
}
