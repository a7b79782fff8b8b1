//go:build linux || solaris

package advise_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// usableLargePages returns the size that existing memory can get too, or skips the test.
func usableLargePages(t *testing.T) results.Pages {
	t.Helper()
	host, err := sys.Host()
	if err != nil {
		t.Fatal(err)
	}
	for _, size := range slices.Backward(host.PageSizes) {
		isUsual := size.Bytes >= 2*results.MiB && size.Bytes <= 8*results.MiB
		if size.Usable && isUsual && size.Pages.Mechanism() != results.Hugetlb {
			return size.Pages
		}
	}
	t.Skip("no large page is usable")
	return ""
}

func wantAllOn(t *testing.T, memory []byte, pages results.Pages) {
	t.Helper()
	backing, err := advise.Obtained(memory, 0)
	if err != nil || backing.Share(pages) < results.MinObtained {
		t.Errorf("want %s, got %+v, %v", pages, backing, err)
	}
}

func TestRangeGivesALargePageToMemoryThatHadBasePages(t *testing.T) {
	large := usableLargePages(t)
	base := results.Plain.Pages(basePage)
	for _, name := range []results.Pages{large, results.Plain.Pages(large.Size())} {
		memory := allocate(t, results.Mmap, large, 2*large.Size())
		first := memory[:large.Size()]
		second := memory[large.Size():]
		if err := errors.Join(advise.Range(memory, base), advise.Range(second, name)); err != nil {
			t.Fatal(err)
		}
		fill(memory)
		wantAllOn(t, first, base)
		wantAllOn(t, second, name)
	}
}

func TestAllocateTakesEverySpellingOfASize(t *testing.T) {
	large := usableLargePages(t)
	for _, name := range []string{large.Size().String(), strings.ToLower(large.Size().String()), strings.ToUpper(string(large))} {
		memory, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: results.Pages(name), Bytes: large.Size()})
		if err != nil {
			t.Fatal(err)
		}
		fill(memory.Bytes)
		if err := errors.Join(memory.Verify(), memory.Close()); err != nil || memory.Pages != large {
			t.Errorf("%s: on %s, %v", name, memory.Pages, err)
		}
	}
}

func TestAllocateRefusesASizeWithTheNamesThatWork(t *testing.T) {
	names := []results.Pages{"128G", "thp:128G", "hugetlb:128G", "1K"}
	if runtime.GOOS == "linux" {
		names = append(names, results.Auto, results.ISM)
	}
	for _, name := range names {
		_, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: name, Bytes: 128 * results.GiB})
		if !errors.Is(err, syscall.EINVAL) || !strings.Contains(err.Error(), "it has default, "+basePage.String()) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAllocateVerifiedGivesZerosOnLargePages(t *testing.T) {
	large := usableLargePages(t)
	wanted := large.Size() + 1000
	memory, err := advise.AllocateVerified(wanted)
	if err != nil {
		t.Fatal(err)
	}
	defer memory.Close()
	if results.Size(len(memory.Bytes)) != wanted || memory.Pages.Size() < large.Size() {
		t.Errorf("%d bytes on %s", len(memory.Bytes), memory.Pages)
	}
	wantAllOn(t, memory.Bytes[:cap(memory.Bytes)], memory.Pages)
	if slices.Max(memory.Bytes) != 0 {
		t.Error("it is not zeroed")
	}
}

func TestAllocateVerifiedTriesItsChoicesInOrder(t *testing.T) {
	memory, err := advise.AllocateVerified(100, "128G", results.Default)
	if err != nil || memory.Pages != results.Default {
		t.Fatal(memory, err)
	}
	if err := memory.Close(); err != nil || memory.Verify() == nil {
		t.Errorf("closing gave %v, and the memory still verifies", err)
	}
	for want, choices := range map[string][]results.Pages{"128G: this host has no": {"128G"}, "not a page size": {"big"}} {
		if _, err := advise.AllocateVerified(100, choices...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", choices, err)
		}
	}
	if _, err := advise.AllocateVerified(0); !errors.Is(err, syscall.EINVAL) {
		t.Errorf("for no bytes: %v", err)
	}
}

func TestVerifyFailsForMemoryOnOtherPages(t *testing.T) {
	large := usableLargePages(t)
	memory, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: large, Bytes: large.Size()})
	if err != nil {
		t.Fatal(err)
	}
	defer memory.Close()
	if err := advise.Range(memory.Bytes, results.Plain.Pages(basePage)); err != nil {
		t.Fatal(err)
	}
	fill(memory.Bytes)
	if err := memory.Verify(); err == nil || !strings.Contains(err.Error(), "only 0% of the memory") {
		t.Error(err)
	}
}

func TestSliceRefusesWhatTheCollectorWouldHaveToSee(t *testing.T) {
	memory := &advise.Memory{Bytes: make([]byte, 64)}
	type hidden struct{ names [2]string }
	for name, view := range map[string]func(){
		"pointer": func() { advise.Slice[*int](memory) },
		"nested":  func() { _ = advise.Slice[hidden](memory)[0].names },
		"slice":   func() { advise.Slice[[]byte](memory) },
		"empty":   func() { advise.Slice[struct{}](memory) },
	} {
		func() {
			defer func() {
				if message := fmt.Sprint(recover()); !strings.Contains(message, "cannot lie outside Go's heap") {
					t.Errorf("%s: %s", name, message)
				}
			}()
			view()
		}()
	}
}

// Without the last two arguments, it fails on a host that has no large page to give.
func ExampleAllocateVerified() {
	type entry struct{ key, value uint64 }
	memory, err := advise.AllocateVerified(1000*16, "2M", results.Default)
	must(err)
	defer memory.Close()
	table := advise.Slice[entry](memory)
	table[999] = entry{key: 1, value: 2}
	fmt.Println(len(table), table[0], table[999])
	// Output: 1000 {0 0} {1 2}
}
