package tune

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

const (
	pool      = "/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"
	surplus   = "/sys/kernel/mm/hugepages/hugepages-2048kB/surplus_hugepages"
	thpSwitch = "/sys/kernel/mm/transparent_hugepage/enabled"
	boot      = "/proc/sys/kernel/random/boot_id"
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

func tunedHost(t *testing.T) fakeHost {
	host := fakeHost{Tuner{Root: t.TempDir(), Journal: filepath.Join(t.TempDir(), "state", "journal.json")}, t}
	for file, value := range map[string]string{pool: "4", surplus: "0", thpSwitch: "always madvise [never]", boot: "first"} {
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
		meanwhile func(fakeHost)
		want      string
	}{
		"plain":                     {func(fakeHost) {}, "4 never"},
		"someone else set the pool": {func(h fakeHost) { h.set(pool, "500") }, "500 never"},
		"after a reboot":            {func(h fakeHost) { h.set(boot, "second") }, "36 madvise"},
		"killed while it grew": {func(h fakeHost) {
			h.set(pool, "17")
			h.set(thpSwitch, "never")
			if err := h.save([]entry{{File: pool, Before: "4", Wanted: "36"}}); err != nil {
				h.t.Fatal(err)
			}
		}, "4 never"},
	} {
		host := tunedHost(t)
		test.meanwhile(host)
		if _, err := host.Undo(); err != nil || host.state() != test.want || host.Pending() {
			t.Errorf("%s: %s, want %s; pending %t, %v", name, host.state(), test.want, host.Pending(), err)
		}
	}
}

func TestAFailedUndoKeepsItsEntryAndDoesTheRest(t *testing.T) {
	host := tunedHost(t)
	if err := os.Remove(filepath.Join(host.Root, thpSwitch)); err != nil {
		t.Fatal(err)
	}
	if _, err := host.Undo(); err == nil || host.state() != "4 " || !host.Pending() {
		t.Fatalf("state %q, pending %t, %v", host.state(), host.Pending(), err)
	}
	host.set(thpSwitch, "madvise")
	if done, err := host.Undo(); err != nil || len(done) != 1 || host.state() != "4 never" {
		t.Errorf("second try: %q, %v", done, err)
	}
}

func TestWhatIsRefused(t *testing.T) {
	host := tunedHost(t)
	if err := host.Apply([]results.Setting{{File: pool, Value: "8"}}); err == nil || host.state() != "36 madvise" {
		t.Errorf("a pool was shrunk: %s, %v", host.state(), err)
	}
	unjournalled := Tuner{Root: host.Root, Journal: filepath.Join(t.TempDir(), "no", "such", "journal.json")}
	if err := unjournalled.Apply([]results.Setting{{File: pool, Value: "99"}}); err == nil || host.state() != "36 madvise" {
		t.Errorf("a change was made without a journal: %s, %v", host.state(), err)
	}
	if err := host.save([]entry{{File: "/sys/kernel/mm/../../../etc/motd"}}); err != nil {
		t.Fatal(err)
	}
	if _, err := host.Undo(); err == nil || !strings.Contains(err.Error(), "no page setting") {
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
		if err := os.WriteFile(host.Journal, content, 0o644); err != nil {
			t.Fatal(err)
		}
		_, err := host.Undo()
		if (err != nil) != host.Pending() {
			t.Errorf("the error is %v, and the journal is kept: %t", err, host.Pending())
		}
		if value, _ := host.read(other); value != "36" {
			t.Errorf("%s was changed to %q", other, value)
		}
	})
}
