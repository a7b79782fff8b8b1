package policy

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

var linux = results.Host{OS: "linux"}

var onGlibc = []results.Software{{Allocator: results.Glibc}}

func switchesOf(policy Policy) string {
	return strings.Join(Policy{Switches: policy.Switches}.Assignments(nil), " ")
}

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
		policy := For(test.pages, test.host, onGlibc)
		got := switchesOf(policy)
		if got != test.want || policy.ForbidTHP != test.forbidTHP {
			t.Errorf("%s: %q with ForbidTHP %t, want %q with %t", test.pages, got, policy.ForbidTHP, test.want, test.forbidTHP)
		}
	}
}

func TestTheUsersOwnSettingsAreKept(t *testing.T) {
	own := []string{"HOME=/home/user", "GLIBC_TUNABLES=glibc.malloc.arena_max=2", "PAGEBENCH_PAGES=stale"}
	policy := For("4K#2", linux, nil)
	want := []string{"HOME=/home/user", "PAGEBENCH_PAGES=4K", "GLIBC_TUNABLES=glibc.malloc.arena_max=2:glibc.malloc.hugetlb=0"}
	if got := policy.Apply(own); !slices.Equal(got, want) {
		t.Errorf("environment = %q, want %q", got, want)
	}
	// The line to paste refers to the user's value, which may be secret, instead of copying it.
	want = []string{"PAGEBENCH_PAGES=4K", `GLIBC_TUNABLES="$GLIBC_TUNABLES:"glibc.malloc.hugetlb=0`}
	if got := policy.Assignments(own); !slices.Equal(got, want) {
		t.Errorf("assignments = %q, want %q", got, want)
	}
}

func TestOnlyLoadedAllocatorsGetASwitch(t *testing.T) {
	redis := results.Software{Allocator: results.Jemalloc, JemallocVariable: "JE_MALLOC_CONF"}
	java := results.Software{Runtime: results.HotSpot, Allocator: results.Glibc}
	for want, used := range map[string]results.Software{
		"JE_MALLOC_CONF=thp:always": redis,
		"JAVA_TOOL_OPTIONS=-XX:+UseTransparentHugePages GLIBC_TUNABLES=glibc.malloc.hugetlb=1": java,
		"": {Runtime: results.GoRuntime},
	} {
		if got := switchesOf(For("thp:2M", linux, []results.Software{used})); got != want {
			t.Errorf("%+v: %q, want %q", used, got, want)
		}
	}
	const all = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1 MALLOC_CONF=thp:always MIMALLOC_ALLOW_LARGE_OS_PAGES=2"
	if got := switchesOf(For("thp:2M", linux, nil)); got != all {
		t.Errorf("a static program may hold any allocator, but got only %s", got)
	}
}

func TestASwitchIsAddedToAVariantsValue(t *testing.T) {
	policy := For("thp:2M", linux, onGlibc)
	policy.Variant = []software.Variable{{Name: "GLIBC_TUNABLES", Value: "glibc.malloc.top_pad=1"}, {Name: "A", Value: "b c"}}
	own := []string{"GLIBC_TUNABLES=replaced"}
	const tunables = "GLIBC_TUNABLES=glibc.malloc.top_pad=1:glibc.malloc.hugetlb=1"
	if got := policy.Apply(own); !slices.Equal(got, []string{tunables, "A=b c", "PAGEBENCH_PAGES=thp:2M"}) {
		t.Errorf("environment = %q", got)
	}
	if got := policy.Assignments(own); !slices.Equal(got, []string{tunables, "A='b c'", "PAGEBENCH_PAGES=thp:2M"}) {
		t.Errorf("assignments = %q", got)
	}
}

func TestMpssJoinsThePreloadVariableThatTheLinkerReads(t *testing.T) {
	got := For("2M", results.Host{OS: "illumos"}, nil).Apply([]string{"LD_PRELOAD_64=libumem.so"})
	if !slices.Contains(got, "LD_PRELOAD_64=libumem.so mpss.so.1") || !slices.Contains(got, "LD_PRELOAD=mpss.so.1") {
		t.Errorf("the environment is %q", got)
	}
}
