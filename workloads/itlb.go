package workloads

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/jumps"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

var errWrongJump = errors.New("the cycle of jumps did not visit every page: the processor did not run what was written")

// itlb is the sweep of tlb, with jumps in place of loads. The packed jumps are as many, so they
// fill the instruction caches and the branch predictor alike.
func (r *region) itlb() error {
	set, isKnown := jumps.For(runtime.GOARCH)
	if !isKnown {
		detail := fmt.Sprintf("it has code for amd64, arm64 and sparc64, and this is %s", runtime.GOARCH)
		return fixableError{cause: results.Cause{Code: results.Unsupported, Detail: detail}}
	}
	flusher, err := r.loadFunction(set.Flush)
	if err != nil {
		return err
	}
	defer flusher.Close()
	swept := arith.MinSize(r.Arm.RegionBytes, set.Reach)
	swept = arith.MinSize(swept, coarseSweepEnd*r.basePage)
	// A miss in the first level costs about a cycle, and so does a busy sibling thread. That is seldom busy in every pass.
	passes := 20
	if r.Host.Emulated { // An emulator translates the code anew in each, and its timings mean nothing.
		passes = 1
	}
	return r.sweep(swept, passes, func(memory []byte, stations uint64, stride results.Size) (float64, error) {
		// To protect the whole region would take far longer than the jumps, and a part of a page would split it.
		code := memory[:(results.Size(stations) * stride).RoundUp(r.largestPage())]
		cycle := jumps.Write(set, code, stations, loops.NewLayout(uintptr(stride), uintptr(r.line)), r.Seed)
		if err := sys.SetExecutable(code, true); err != nil {
			return 0, err
		}
		if set.Flush != nil {
			cycle.Flush(flusher.Bytes)
		}
		jump, err := r.quickestJump(cycle, stations)
		if err != nil {
			return 0, err
		}
		return jump, sys.SetExecutable(code, false)
	})
}

// loadFunction puts code on a page of its own. It needs no flush, since the kernel does that for a new page.
func (r *region) loadFunction(code []byte) (*advise.Memory, error) {
	page, err := advise.Allocate(advise.Request{Region: results.Text, Pages: results.Default, Bytes: r.basePage})
	if err != nil {
		return nil, err
	}
	copy(page.Bytes, code)
	if err := sys.SetExecutable(page.Bytes, true); err != nil {
		_ = page.Close() // The first error is the one to report.
		return nil, err
	}
	return page, nil
}

// quickestJump returns the time of a jump in the quickest of a few bursts.
func (r *region) quickestJump(cycle jumps.Cycle, stations uint64) (float64, error) {
	const leastJumps = 8192
	laps := (leastJumps + stations - 1) / stations
	runtime.Gosched()
	_, isRight := cycle.Run(2 * laps) // The predictor must learn every jump first.
	quickest := quickestBurst(func() time.Duration {
		took, isWhole := cycle.Run(laps)
		isRight = isRight && isWhole
		return took
	})
	if !isRight {
		return 0, errWrongJump
	}
	return float64(r.net(quickest, 1)) / float64(laps*stations), nil
}
