//go:build integration && linux

package inguest

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// fragment leaves node 1 with free memory, but next to none in large blocks.
func fragment(t *testing.T) {
	const (
		basePage = 4096
		toKeep   = 500 * results.MiB
		reserve  = 40 * results.MiB
	)
	free := func() results.Size { return must(sys.Host()).Nodes[1].FreeBytes }
	set(t, "/proc/sys/vm/compaction_proactiveness", "0")
	// Otherwise the freed pages wait on a processor's own list, and the node looks full rather than fragmented.
	set(t, "/proc/sys/vm/percpu_pagelist_high_fraction", "10000")
	// A pool takes most of the node away much more quickly than writing to it would.
	set(t, nodePool(1), fmt.Sprint(uint64((free()-toKeep)/(2*results.MiB))))
	bytes := (free() - reserve).RoundDown(2 * results.MiB)
	memory := must(advise.Allocate(advise.Request{Region: results.Mmap, Pages: "4K", Bytes: bytes}))
	t.Cleanup(func() { _ = memory.Close() })
	if err := sys.Pin(1); err != nil {
		t.Fatal(err)
	}
	for at := 0; at < len(memory.Bytes); at += basePage {
		memory.Bytes[at] = 1
	}
	for at := 0; at < len(memory.Bytes); at += 2 * basePage {
		if err := syscall.Madvise(memory.Bytes[at:at+basePage], syscall.MADV_DONTNEED); err != nil {
			t.Fatal(err)
		}
	}
}

func TestScarcityIsReportedOnlyOnFragmentedMemory(t *testing.T) {
	only(t, "amd64")
	answer := func() string {
		stdout, _ := finish(t, command("run --regions mmap --pages 4K,thp:2M --workloads touch --size 100M --rounds 2 "+
			"--force -o aged.jsonl"), 0)
		t.Log(stdout)
		return stdout
	}
	if fresh := answer(); strings.Contains(strings.ToLower(fresh), "scarce") {
		t.Errorf("on fresh memory:\n%s", fresh)
	}

	set(t, thpDir+"defrag", "never")
	fragment(t)
	node := must(sys.Host()).Nodes[1]
	if *node.AvailableBytes < 160*results.MiB || *node.FreeInLargeBlocksBytes > 70*results.MiB {
		t.Fatalf("node 1 is not as fragmented as intended: %s available, %s in large blocks",
			node.AvailableBytes.Rounded(), node.FreeInLargeBlocksBytes.Rounded())
	}
	t.Log(node.AvailableBytes.Rounded(), "available,", node.FreeInLargeBlocksBytes.Rounded(), "in large blocks")
	mentions(t, answer(), "Large pages were scarce.", "refused THP", "echo madvise | sudo tee "+thpDir+"defrag")
	write(t, thpDir+"defrag", "madvise")
	mentions(t, answer(), "Large pages were scarce.", "to compact memory", "echo defer | sudo tee "+thpDir+"defrag")
}
