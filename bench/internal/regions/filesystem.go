package regions

import (
	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Filesystem describes the folder of the file region, if the options ask for one, and makes sure that a file can be mapped there.
func Filesystem(options planning.Options, host results.Host) (results.Filesystem, error) {
	options = WithDefaults(options)
	if !hasRegion(options.Regions, results.File) {
		return results.Filesystem{}, nil
	}
	filesystem, err := sys.Filesystem(options.Dir)
	if err == nil && filesystem.PageBytes == 0 {
		err = probeMapping(options.Dir, host.BasePageBytes)
	}
	if err != nil {
		return filesystem, planning.BadOption("--dir", "cannot map a new file in %q (%v); give a folder that you can write to",
			options.Dir, err)
	}
	return filesystem, nil
}

func probeMapping(dir string, bytes results.Size) error {
	probe, err := advise.Allocate(advise.Request{Region: results.File, Pages: results.Default, Bytes: bytes, Dir: dir})
	if err != nil {
		return err
	}
	return probe.Close()
}
