//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/scripts/internal/setting"
)

// compileHold builds scripts/testdata/Hold.java in the current folder.
func compileHold(t *testing.T) {
	t.Helper()
	finish(t, exec.Command("javac", "-d", ".", filepath.Join(repo, "scripts/testdata/Hold.java")), 0)
}

func TestJVMStartsOnItsPlannedPool(t *testing.T) {
	borrowPool(t)
	t.Chdir(t.TempDir())
	compileHold(t)
	for _, flags := range []string{
		"-XX:+UseG1GC -Xmx1200m",
		"-XX:+UseSerialGC -XX:MaxRAM=3g", // It has no -Xmx, so only its performance data tells.
		"-XX:+UseParallelGC -Xmx1g -XX:-UsePerfData -XX:ReservedCodeCacheSize=64m",
	} {
		java := func(more string) *exec.Cmd { return exec.Command("java", strings.Fields(flags+more+" Hold")...) }
		check(t, os.WriteFile(poolFile, []byte("0"), 0))
		before, stop := held(t, java(""))
		pool := emittedPool(t, before)
		stop()

		check(t, setting.Write(poolFile, string(pool)))
		// HotSpot's warning that it fell back would come before "ready", and fail the test.
		after, stop := held(t, java(" -XX:+UseLargePages -XX:+AlwaysPreTouch"))
		wantPoolUsed(t)
		if again := emittedPool(t, after); string(again) != string(pool) {
			t.Errorf("%s: the pool of %s becomes %s once it is used", flags, pool, again)
		}
		stop()
	}
}
