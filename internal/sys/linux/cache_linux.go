package linux

import (
	"os"
	"sync"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func (System) IsCachedLarge(file *os.File, offset results.Size) (bool, error) {
	largePage := live.THP(basePage).THPBytes
	if largePage == 0 {
		return false, nil
	}
	// The reservation keeps an aligned address, which the file's mapping then takes over.
	span, release, err := mapFenced(largePage, largePage, syscall.MAP_ANON|syscall.MAP_PRIVATE, -1)
	if err != nil {
		return false, err
	}
	defer release() //nolint:errcheck // It unmaps what was just mapped.
	_, err = mmapAt(span.Start, span.Len(), syscall.PROT_READ, syscall.MAP_PRIVATE|syscall.MAP_FIXED, int(file.Fd()), offset)
	if err != nil {
		return false, err
	}
	if !vm.Peek(span.Start) {
		return false, &os.PathError{Op: "read", Path: file.Name(), Err: syscall.EIO}
	}
	mappings, err := live.Smaps("self")
	for _, mapping := range mappings {
		if mapping.Start == span.Start {
			return mapping.PMDMapped > 0, nil
		}
	}
	return false, err
}

// triedFilesystems has the answer for each device, since a watch would otherwise try again at every reading.
var triedFilesystems sync.Map

func (s System) CachesLarge(path string, dirs []string) results.Eligibility {
	device, isKnown := deviceOf(path)
	if !isKnown {
		return ""
	}
	if answer, wasTried := triedFilesystems.Load(device); wasTried {
		return answer.(results.Eligibility)
	}
	for _, dir := range dirs {
		if other, isKnown := deviceOf(dir); !isKnown || other != device {
			continue
		}
		if answer := s.cachesLargeIn(dir); answer != "" {
			triedFilesystems.Store(device, answer)
			return answer
		}
	}
	return ""
}

func deviceOf(path string) (device uint64, isKnown bool) {
	var status syscall.Stat_t
	err := syscall.Stat(path, &status)
	return uint64(status.Dev), err == nil
}

// cachesLargeIn tries several times, because the kernel may have no large page free at one moment.
func (s System) cachesLargeIn(dir string) results.Eligibility {
	const tries = 3
	for try := 0; try < tries; try++ {
		isLarge, err := s.tryCaching(dir)
		if err != nil {
			return ""
		}
		if isLarge {
			return results.Eligible
		}
	}
	return results.Ineligible
}

// tryCaching uses a file that never has a name, and that is gone before the kernel would write it to the disk.
func (s System) tryCaching(dir string) (bool, error) {
	file, err := os.OpenFile(dir, os.O_RDWR|openNameless, 0o600)
	if err != nil {
		return false, err
	}
	defer file.Close()
	content := make([]byte, live.THP(basePage).THPBytes)
	for i := range content { // A write that meets a page fault is cut short, and so gets a smaller page.
		content[i] = 1
	}
	if _, err := file.Write(content); err != nil {
		return false, err
	}
	return s.IsCachedLarge(file, 0)
}
