package identify

import (
	"os"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func TestThisProgramIsGo(t *testing.T) {
	self, _ := os.Executable()
	if header, _ := os.ReadFile(self); string(header[1:4]) != "ELF" {
		t.Skip("only ELF files are read")
	}
	if found := new(Finder).Complete(results.Process{Executable: self}, t.TempDir()); found.Runtime != results.GoRuntime {
		t.Errorf("found %+v", found)
	}
}
