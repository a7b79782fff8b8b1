//go:build linux || solaris

package advise_test

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

var basePage = results.Size(os.Getpagesize())

func allocate(t *testing.T, region results.Region, pages results.Pages, size results.Size) []byte {
	t.Helper()
	memory, err := advise.Allocate(advise.Request{Region: region, Pages: pages, Bytes: size, Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := memory.Close(); err != nil {
			t.Error(err)
		}
	})
	return memory.Bytes
}

func fill(memory []byte) {
	for i := 0; i < len(memory); i += int(basePage) {
		memory[i] = 1
	}
}

func TestBasePagesOnEveryRegion(t *testing.T) {
	base := results.Plain.Pages(basePage)
	for _, region := range []results.Region{results.Heap, results.Mmap, results.Shm, results.File} {
		memory := allocate(t, region, base, 4*results.MiB)
		fill(memory[:len(memory)/2])
		for _, part := range [][]byte{memory, memory[:len(memory)/2]} {
			backing, err := advise.Obtained(part, 0)
			if err != nil || backing.ResidentBytes != 2*results.MiB || backing.Share(base) != 1 {
				t.Errorf("%s, %d bytes: %+v, %v", region, len(part), backing, err)
			}
		}
	}
}

func TestRefusalsKeepTheirErrno(t *testing.T) {
	memory := allocate(t, results.Mmap, results.Default, 4*basePage)
	_, oddSize := advise.Allocate(advise.Request{Region: results.Mmap, Pages: results.Default, Bytes: basePage + 1})
	_, oddRegion := advise.Allocate(advise.Request{Region: "bss", Pages: results.Default, Bytes: basePage})
	for want, err := range map[string]error{
		"must be a multiple of":    oddSize,
		"is not a region":          oddRegion,
		"must start on a multiple": advise.Lock(memory[1:], advise.All),
		"is empty":                 advise.Unlock(nil, advise.All),
		"at most one of Shared":    advise.Lock(memory, advise.Shared|advise.Private),
		"Current, Future or both":  advise.LockAll(0, advise.All),
		"Async or Wait":            advise.Sync(memory, advise.Async|advise.Wait, advise.All),
		"multiples of 1G":          advise.Range(memory, "1G"),
	} {
		var detailed *advise.Error
		if !errors.Is(err, syscall.EINVAL) || !errors.As(err, &detailed) || !strings.Contains(detailed.Hint, want) {
			t.Errorf("got %v, want EINVAL and %q", err, want)
		}
	}
}

func lockedBytes(t *testing.T, memory []byte) results.Size {
	t.Helper()
	locked, err := advise.Locked(memory)
	if err != nil {
		t.Fatal(err)
	}
	return locked
}

func needLocking(t *testing.T) {
	t.Helper()
	if err := advise.Lock(allocate(t, results.Mmap, results.Default, 8*basePage), advise.All); err != nil {
		t.Skip("this user cannot lock memory:", err)
	}
	if err := advise.UnlockAll(advise.All); err != nil {
		t.Fatal(err)
	}
}

func TestSelections(t *testing.T) {
	needLocking(t)
	private := allocate(t, results.Mmap, results.Default, basePage)
	shared := allocate(t, results.Shm, results.Default, basePage)
	for selection, want := range map[advise.Selection][2]results.Size{
		advise.All: {basePage, basePage}, advise.Private: {basePage, 0}, advise.Shared: {0, basePage}, advise.Data: {basePage, 0},
		advise.Text: {0, 0}, advise.Read: {0, 0}, advise.Read | advise.Write: {basePage, basePage},
	} {
		for i, memory := range [][]byte{private, shared} {
			if err := advise.Lock(memory, selection); err != nil || lockedBytes(t, memory) != want[i] {
				t.Errorf("selection %#x, mapping %d: %d locked, want %d; %v", selection, i, lockedBytes(t, memory), want[i], err)
			}
		}
		err := advise.UnlockAll(advise.Shared)
		if err != nil || lockedBytes(t, private) != want[0] || lockedBytes(t, shared) != 0 {
			t.Errorf("selection %#x: unlocking the shared mappings went wrong; %v", selection, err)
		}
		if err := advise.Unlock(private, advise.All); err != nil {
			t.Fatal(err)
		}
	}
}

func TestInvalidatingLockedPagesIsBusy(t *testing.T) {
	needLocking(t)
	memory := allocate(t, results.File, results.Default, basePage)
	fill(memory)
	err := errors.Join(advise.Sync(memory, advise.Wait|advise.Invalidate, advise.All), advise.Lock(memory, advise.All))
	if err != nil {
		t.Fatal(err)
	}
	err = advise.Sync(memory, advise.Invalidate, advise.All)
	if !errors.Is(err, syscall.EBUSY) || !strings.Contains(err.Error(), "unlock them first") {
		t.Errorf("got %v", err)
	}
}

func TestAFileRegionLeavesNoName(t *testing.T) {
	dir := t.TempDir()
	memory, err := advise.Allocate(advise.Request{Region: results.File, Pages: results.Default, Bytes: basePage, Dir: dir})
	if err != nil {
		t.Fatal(err)
	}
	defer memory.Close()
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != 0 {
		t.Errorf("the folder holds %v; %v", entries, err)
	}
}
