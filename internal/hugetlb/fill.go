package hugetlb

// Fill calls write, which asks for the wanted pages, for as long as the pool is short of them and still grows.
// read returns the pages that the pool has. It may have too few in the end, if memory is fragmented.
//
// One write is not enough, because the kernel stops filling a pool as soon as any signal arrives, and reports success.
// A Go program gets signals from its own runtime, from its children and from the terminal.
func Fill(wanted int64, write func() error, read func() (int64, error)) error {
	var before int64
	for {
		if err := write(); err != nil {
			return err
		}
		pages, err := read()
		if err != nil || pages >= wanted || pages <= before {
			return err
		}
		before = pages
	}
}
