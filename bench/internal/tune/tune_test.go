package tune

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/results"
)

const (
	pool      = "/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"
	surplus   = "/sys/kernel/mm/hugepages/hugepages-2048kB/surplus_hugepages"
	thpSwitch = "/sys/kernel/mm/transparent_hugepage/enabled"
)

type fakeHost struct {
	Tuner
	t *testing.T
}

func (h fakeHost) set(file, value string) {
	path := filepath.Join(h.Root, file)
	if os.MkdirAll(filepath.Dir(path), 0o755) != nil || os.WriteFile(path, []byte(value+"\n"), 0o644) != nil {
		h.t.Fatal("cannot write", path)
	}
}

func (h fakeHost) state() string {
	pages, _ := h.read(pool)
	mode, _ := h.read(thpSwitch)
	return pages + " " + mode
}

func (h fakeHost) isPending() bool { return len(h.Journal.Names()) > 0 }

func tunedHost(t *testing.T) *fakeHost {
	record := journal.Journal{Dir: filepath.Join(t.TempDir(), "state"), Boot: "first"}
	host := &fakeHost{Tuner{Root: t.TempDir(), Journal: record}, t}
	for file, value := range map[string]string{pool: "4", surplus: "0", thpSwitch: "always madvise [never]", reserveFile: "300"} {
		host.set(file, value)
	}
	err := host.Apply([]results.Setting{{File: pool, Value: "36"}, {File: thpSwitch, Value: "madvise"}})
	if err != nil || host.state() != "36 madvise" {
		t.Fatalf("after Apply: %s, %v", host.state(), err)
	}
	return host
}

func TestUndo(t *testing.T) {
	for name, test := range map[string]struct {
		meanwhile func(*fakeHost)
		want      string
	}{
		"plain":                     {func(*fakeHost) {}, "4 never"},
		"someone else set the pool": {func(h *fakeHost) { h.set(pool, "500") }, "500 never"},
		"after a reboot":            {func(h *fakeHost) { h.Journal.Boot = "second" }, "36 madvise"},
		"killed while it grew": {func(h *fakeHost) {
			h.set(pool, "17")
			h.set(thpSwitch, "never")
			if err := h.save(journal.Settings, []journal.Change{{File: pool, Before: "4", Wanted: "36"}}); err != nil {
				h.t.Fatal(err)
			}
		}, "4 never"},
	} {
		host := tunedHost(t)
		test.meanwhile(host)
		if _, err := host.Undo(journal.Settings); err != nil || host.state() != test.want || host.isPending() {
			t.Errorf("%s: %s, want %s; pending %t, %v", name, host.state(), test.want, host.isPending(), err)
		}
	}
}

func TestASettingThatIsLeftIsSaid(t *testing.T) {
	host := tunedHost(t)
	host.set(pool, "37")
	undone, err := host.Undo(journal.Settings)
	want := results.LeftSetting{
		Setting: results.Setting{File: pool, Value: "37"}, Before: "4", Reason: "someone else has set it since",
	}
	if err != nil || len(undone.Left) != 1 || undone.Left[0] != want || len(undone.PutBack) != 1 {
		t.Errorf("%+v, %v", undone, err)
	}
}

func TestTheReserveIsPutBackAfterTheKernelRaisedIt(t *testing.T) {
	host := tunedHost(t)
	err := host.keepingReserve(thpSwitch, func() error {
		host.set(reserveFile, "67584")
		if !host.Journal.Has(journal.Reserve) {
			t.Error("a kill at this moment would leave it raised")
		}
		return nil
	})
	if reserve, _ := host.read(reserveFile); err != nil || reserve != "300" || host.Journal.Has(journal.Reserve) {
		t.Errorf("it is %s: %v", reserve, err)
	}
}

func TestAFailedUndoKeepsItsEntryAndDoesTheRest(t *testing.T) {
	host := tunedHost(t)
	if err := os.Remove(filepath.Join(host.Root, thpSwitch)); err != nil {
		t.Fatal(err)
	}
	if _, err := host.Undo(journal.Settings); err == nil || host.state() != "4 " || !host.isPending() {
		t.Fatalf("state %q, pending %t, %v", host.state(), host.isPending(), err)
	}
	host.set(thpSwitch, "madvise")
	if done, err := host.Undo(journal.Settings); err != nil || len(done.PutBack) != 1 || host.state() != "4 never" {
		t.Errorf("second try: %+v, %v", done, err)
	}
}

func TestWhatIsRefused(t *testing.T) {
	host := tunedHost(t)
	if err := host.Apply([]results.Setting{{File: pool, Value: "8"}}); err == nil || host.state() != "36 madvise" {
		t.Errorf("a pool was shrunk: %s, %v", host.state(), err)
	}
	unjournalled := Tuner{Root: host.Root, Journal: journal.Of(filepath.Join(t.TempDir(), "no", "such"))}
	if err := unjournalled.Apply([]results.Setting{{File: pool, Value: "99"}}); err == nil || host.state() != "36 madvise" {
		t.Errorf("a change was made without a journal: %s, %v", host.state(), err)
	}
	if err := host.save(journal.Settings, []journal.Change{{File: "/sys/kernel/mm/../../../etc/motd"}}); err != nil {
		t.Fatal(err)
	}
	if _, err := host.Undo(journal.Settings); err == nil || !strings.Contains(err.Error(), "no page setting") {
		t.Errorf("a journal that names another file: %v", err)
	}
}

// Root acts on the journal, so whatever it holds, nothing but a page setting may be written.
func FuzzJournal(f *testing.F) {
	const other = "/etc/passwd"
	change := func(file, more string) string {
		return `{"boot":"first","changes":[{"file":"` + file + `","before":"4","wanted":"36","got":"36"` + more + `}]}`
	}
	for _, seed := range []string{
		"", "null", `{"boot":"first","changes":[{}]}`,
		change(pool, ""), change(other, ""), change("/sys/kernel/mm/../../.."+other, ""),
		change(pool, `,"nodes":{"`+other+`":"1"}`),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		host := tunedHost(t)
		host.set(other, "36")
		if err := os.WriteFile(host.Journal.Path(journal.Settings), content, 0o644); err != nil {
			t.Fatal(err)
		}
		_, err := host.Undo(journal.Settings)
		if (err != nil) != host.isPending() {
			t.Errorf("the error is %v, and the journal is kept: %t", err, host.isPending())
		}
		if value, _ := host.read(other); value != "36" {
			t.Errorf("%s was changed to %q", other, value)
		}
	})
}
