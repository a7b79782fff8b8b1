package holders

import (
	"os"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/results"
)

func TestAProcessThatIsClosedToRootHidesOrphansOnlyIfItHasPages(t *testing.T) {
	s := &survey{seesAll: true}
	agent := procfs.PoolUser{ProcessName: results.ProcessName{PID: 1, Name: "agent"}}
	s.isDenied(os.ErrPermission, agent)
	s.isDenied(os.ErrPermission, agent)
	s.isDenied(os.ErrNotExist, procfs.PoolUser{HasPages: true})
	if !s.seesAll || len(s.closed) != 1 {
		t.Errorf("seesAll = %t, and the closed processes are %v", s.seesAll, s.closed)
	}
	s.isDenied(os.ErrPermission, procfs.PoolUser{HasPages: true})
	if s.seesAll {
		t.Error("a process with pool pages was not read, and may map any file")
	}
}
