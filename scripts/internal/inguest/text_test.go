//go:build integration && linux

package inguest

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/results"
)

const jumpsOnce = "run --workloads itlb --size 8M --rounds 1 -o - --pages "

func TestJumpsRunOnEachKindOfPage(t *testing.T) {
	leavesHostAsFound(t)
	run := measure(t, command(jumpsOnce+"4K,thp:2M,hugetlb:2M --tune-host"))
	for _, pages := range []results.Pages{"4K", "thp:2M", "hugetlb:2M"} {
		verified(t, run, results.Text, pages)
	}
}

// The policy is that of systemd's MemoryDenyWriteExecute. It cannot be taken back, so a child sets it and becomes pagebench.
func init() {
	if os.Getenv("DENY_WRITE_EXECUTE") == "" {
		return
	}
	if err := unix.Prctl(unix.PR_SET_MDWE, unix.PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0); err != nil {
		panic(err)
	}
	panic(unix.Exec(os.Args[1], os.Args[1:], os.Environ()))
}

func TestJumpsAreSkippedWhereExecutableMemoryIsForbidden(t *testing.T) {
	only(t, "amd64") // The other guest's kernel is older than the policy.
	running := command(jumpsOnce + "4K")
	running.Args = append([]string{"deny", running.Path}, running.Args[1:]...)
	running.Path = must(os.Executable())
	running.Env = append(os.Environ(), "DENY_WRITE_EXECUTE=1")
	stdout, _ := finish(t, running, 3)
	skippedFor(t, must(results.Read(strings.NewReader(stdout), "stdout")), "4K", "MemoryDenyWriteExecute")
}

const execText = execOneRound + "--text --pages default -- /work/code"

func TestCodeIsLargeInOneArmForAnOrdinaryUser(t *testing.T) {
	only(t, "amd64")
	write(t, "/work/code.data", "")
	if err := os.Chmod("/work/code.data", 0o644); err != nil {
		t.Fatal(err)
	}
	run := measure(t, asNobody(command(execText)))
	small := proofs(t, run, results.Default)[results.ProofAfter].Text
	large := proofs(t, run, "default+text")[results.ProofAfter].Text
	if len(small) == 0 || len(large) == 0 || small[0].LargeBytes != 0 || large[0].LargeBytes < large[0].ResidentBytes*7/10 {
		t.Errorf("%+v and %+v in %+v", small, large, run.Trials)
	}

	set(t, thpDir+"shmem_enabled", "deny")
	skippedFor(t, measure(t, asNobody(command(execText))), "default+text", "shmem_enabled is deny")
	set(t, "/proc/sys/user/max_user_namespaces", "0")
	skippedFor(t, measure(t, asNobody(command(execText))), "default+text", "user.max_user_namespaces=0")
}

// Go's linker puts a program for arm64 at 64 KiB, with its headers among the code.
func TestCodeThatNoCopyCanAlignGetsItsLinkersFlag(t *testing.T) {
	only(t, "arm64")
	run := measure(t, command(execOneRound+"--text --pages default -- pagebench plan --shared 1G --format html"))
	skippedFor(t, run, "default+text", "pagebench is misaligned beyond what a copy can mend; link it with -ldflags='-R=0x200000")
}
