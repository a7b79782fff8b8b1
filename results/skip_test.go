package results_test

import (
	"testing"

	"github.com/pagebench/pagebench/results"
)

func TestCausesInWords(t *testing.T) {
	const mib = results.MiB
	for _, test := range []struct {
		cause results.Cause
		want  string
	}{
		{
			results.Cause{Code: results.PoolShort, Name: "the hugetlb pool", Have: 1, Need: 32, Tunable: true},
			"the hugetlb pool has 1 page available and 32 are needed; as root, --tune-host enables it during the run",
		},
		{
			results.Cause{Code: results.PoolShort, Name: "it", Need: 1, Growth: 1024 * mib, Room: 900 * mib,
				Proof: results.ProofAfter},
			"the policy had lapsed by the end of the run: it has 0 pages available and 1 is needed; " +
				"growing it would take 1 GiB of the 900 MiB available",
		},
		{
			results.Cause{Code: results.THPOff, Name: "transparent_hugepage/shmem_enabled", State: "deny"},
			"THP for shared memory is switched off (transparent_hugepage/shmem_enabled is deny)",
		},
		{
			results.Cause{Code: results.StackTooSmall, Limit: 8 * mib, Need: uint64(2048 * mib), BaselineFor: "hugetlb:1G"},
			"as a baseline for hugetlb:1G: the hard stack limit is 8 MiB and the region needs 2 GiB",
		},
		{
			results.Cause{Code: results.PolicyNotTaken, Share: 0.499, Detail: "why"},
			"49% of the program's memory was on these pages. As for the rest, why",
		},
		{
			results.Cause{Code: results.PolicyNotTaken, Share: 0.29, Detail: "why"},
			"29% of the program's memory was on these pages. As for the rest, why",
		},
	} {
		if got := test.cause.String(); got != test.want {
			t.Errorf("got  %s\nwant %s", got, test.want)
		}
	}
}

func TestTheTHPSettingInForce(t *testing.T) {
	const (
		top = "transparent_hugepage/shmem_enabled"
		own = "transparent_hugepage/hugepages-2048kB/shmem_enabled"
	)
	for _, test := range []struct {
		top, own string
		want     results.THPSetting
	}{
		{"advise", "", results.THPSetting{Mode: "advise", Key: top, OwnKey: top}},
		{"advise", "inherit", results.THPSetting{Mode: "advise", Key: top, OwnKey: own}},
		{"never", "always", results.THPSetting{Mode: "always", Key: own, OwnKey: own}},
		{"deny", "always", results.THPSetting{Mode: "deny", Key: top, OwnKey: own}},
	} {
		host := results.Host{Settings: map[string]string{top: test.top, own: test.own}}
		test.want.TopKey = top
		test.want.TopMode = test.top
		if got := host.THPSetting(2*results.MiB, true); got != test.want {
			t.Errorf("%s over %q: %+v", test.top, test.own, got)
		}
	}
}

func TestTheShareFromWhichASampleCounts(t *testing.T) {
	region := results.Arm{Region: results.Mmap}
	program := results.Arm{Region: results.Program}
	if region.Counts(0.8999) || !region.Counts(0.9) || program.Counts(0.4999) || !program.Counts(0.5) {
		t.Error("a region counts from 0.9, and a program from 0.5")
	}
}
