package policy

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

var linux = results.Host{OS: "linux"}

func TestEachSizesSwitches(t *testing.T) {
	tests := []struct {
		host      results.Host
		pages     results.Pages
		want      string
		forbidTHP bool
	}{
		{linux, "default", "", false},
		{linux, "4K", "GLIBC_TUNABLES=glibc.malloc.hugetlb=0", true},
		{linux, "4K#2", "GLIBC_TUNABLES=glibc.malloc.hugetlb=0", true},
		{linux, "thp:2M", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1", false},
		{linux, "hugetlb:2M", "GLIBC_TUNABLES=glibc.malloc.hugetlb=2097152", false},
		{results.Host{OS: "illumos"}, "4M", "LD_PRELOAD=mpss.so.1 MPSSHEAP=4M MPSSSTACK=4M", false},
		{results.Host{OS: "illumos"}, "1G", "LD_PRELOAD=mpss.so.1 MPSSHEAP=1G", false},
	}
	for _, test := range tests {
		policy := For(test.pages, test.host)
		got := strings.Join(policy.Assignments(nil, []string{"/lib/libc.so.6"}), " ")
		if got != test.want || policy.ForbidTHP != test.forbidTHP {
			t.Errorf("%s: %q with ForbidTHP %t, want %q with %t", test.pages, got, policy.ForbidTHP, test.want, test.forbidTHP)
		}
	}
}

func TestTheUsersOwnSettingsAreKept(t *testing.T) {
	own := []string{"HOME=/home/user", "GLIBC_TUNABLES=glibc.malloc.arena_max=2", "PAGEBENCH_PAGES=stale"}
	policy := For("4K#2", linux)
	want := []string{"HOME=/home/user", "PAGEBENCH_PAGES=4K", "GLIBC_TUNABLES=glibc.malloc.arena_max=2:glibc.malloc.hugetlb=0"}
	if got := policy.Apply(own); !slices.Equal(got, want) {
		t.Errorf("environment = %q, want %q", got, want)
	}
	// The line to paste refers to the user's value, which may be secret, instead of copying it.
	want = []string{`GLIBC_TUNABLES="$GLIBC_TUNABLES:"glibc.malloc.hugetlb=0`}
	if got := policy.Assignments(own, []string{"/lib/libc.so.6"}); !slices.Equal(got, want) {
		t.Errorf("assignments = %q, want %q", got, want)
	}
}

func TestOnlyLoadedAllocatorsGetASwitch(t *testing.T) {
	policy := For("thp:2M", linux)
	want := []string{"GLIBC_TUNABLES=glibc.malloc.hugetlb=1", "MALLOC_CONF=thp:always"}
	if got := policy.Assignments(nil, []string{"/lib/libc.so.6", "/lib/libjemalloc.so.2"}); !slices.Equal(got, want) {
		t.Errorf("with jemalloc: %q, want %q", got, want)
	}
	if got := policy.Assignments(nil, nil); len(got) != len(policy.Switches) {
		t.Errorf("a static program may hold any allocator, but got only %q", got)
	}
}

func TestLikelyCause(t *testing.T) {
	tests := []struct {
		pages   results.Pages
		process Process
		want    string
	}{
		{"thp:2M", Process{DataBytes: 3 * results.MiB}, "too little"},
		{"thp:2M", Process{DataBytes: 4 * results.MiB, Libraries: []string{"/lib/libtcmalloc.so.4"}}, "another allocator"},
		{"hugetlb:2M", Process{DataBytes: results.GiB, Libraries: []string{"/lib/libjemalloc.so.2"}}, "none for hugetlb"},
		{"4K", Process{DataBytes: results.GiB}, "asks for large pages itself"},
	}
	for _, test := range tests {
		if got := For(test.pages, linux).LikelyCause(test.process, linux); !strings.Contains(got, test.want) {
			t.Errorf("%s, %+v: %q lacks %q", test.pages, test.process, got, test.want)
		}
	}
}

func TestMpssJoinsThePreloadVariableThatTheLinkerReads(t *testing.T) {
	got := For("2M", results.Host{OS: "illumos"}).Apply([]string{"LD_PRELOAD_64=libumem.so"})
	if !slices.Contains(got, "LD_PRELOAD_64=libumem.so mpss.so.1") || !slices.Contains(got, "LD_PRELOAD=mpss.so.1") {
		t.Errorf("the environment is %q", got)
	}
}
