// Package frames varies the physical pages that trials get.
//
// Linux hands out the large pages that were freed last, so every trial of a run would get the same
// ones, and the run would measure those pages rather than the page size. A [Spare] holds more large
// pages than a trial needs, and frees another random choice of them just before each trial.
package frames

import (
	"math/rand"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// Spare is large pages that are held back. Only one goroutine may use it.
type Spare struct {
	memory    *advise.Memory
	pageBytes int
	random    *rand.Rand
	released  []int // the numbers of the pages that are not held now
	// The kernel keeps a list of free pages for each processor, so all work is done by a thread on
	// the processor of the trials. These channels lead to it and back.
	work chan func()
	done chan struct{}
}

// Hold allocates and fills the request, which must name a THP size, on the trials' processor.
func Hold(request advise.Request, cpu int, seed uint64) (*Spare, error) {
	memory, err := advise.Allocate(request)
	if err != nil {
		return nil, err
	}
	s := &Spare{
		memory:    memory,
		pageBytes: int(request.Pages.Size()),
		random:    rand.New(rand.NewSource(int64(seed))),
		work:      make(chan func()),
		done:      make(chan struct{}),
	}
	go func() {
		for work := range s.work {
			work()
			s.done <- struct{}{}
		}
	}()
	s.onThread(func() { err = advise.Pin(cpu) })
	if err != nil {
		s.Close()
		return nil, err
	}
	s.released = s.random.Perm(s.pages())
	s.Refill()
	return s, nil
}

func (s *Spare) onThread(work func()) {
	s.work <- work
	<-s.done
}

func (s *Spare) pages() int { return len(s.memory.Bytes) / s.pageBytes }

func (s *Spare) page(number int) []byte {
	return s.memory.Bytes[number*s.pageBytes : (number+1)*s.pageBytes]
}

// Release frees pages at random, enough for a region of that size, or else all of them.
func (s *Spare) Release(region results.Size) {
	s.released = s.random.Perm(s.pages())
	wanted := (int(region) + s.pageBytes - 1) / s.pageBytes
	if wanted < len(s.released) {
		s.released = s.released[:wanted]
	}
	s.onThread(func() {
		for _, number := range s.released {
			free(s.page(number))
		}
	})
}

// Refill takes back as many pages as were released. Call it when the trial has ended.
func (s *Spare) Refill() {
	s.onThread(func() {
		for _, number := range s.released {
			s.page(number)[0] = 1
		}
	})
	s.released = nil
}

// Close frees all the pages.
func (s *Spare) Close() {
	close(s.work)
	_ = s.memory.Close() // Unmapping a whole mapping cannot fail.
}
