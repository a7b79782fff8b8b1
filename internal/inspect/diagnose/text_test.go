package diagnose

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func named(name string) func(*results.Mapping) {
	return func(m *results.Mapping) {
		m.Name = name
		m.Object = name
	}
}

func caching(answer results.Eligibility) System {
	system := linux("madvise", "never")
	system.CachesLarge = func(int, string) results.Eligibility { return answer }
	return system
}

func TestProgramTextGetsItsCauseAndRemedy(t *testing.T) {
	const (
		path    = "/opt/my app"
		install = `for f in '/opt/my app'; do `
	)
	code := func(bytes results.Size, changes ...func(*results.Mapping)) results.Mapping {
		return full(results.TextMapping, bytes, append(changes, named(path))...)
	}
	fromSecondMiB := func(m *results.Mapping) { m.Offset = mib }
	withoutTHP := linux("", "")
	withoutTHP.THPBytes = 0
	inGo := results.Process{Software: results.Software{Runtime: results.GoRuntime}}
	able := caching(results.Eligible)
	contained := able
	contained.InContainer = func(int, string) bool { return true }

	for _, test := range []struct {
		name    string
		system  System
		process results.Process
		mapping results.Mapping
		cause   results.MappingCause
		words   string
		command string // its start
	}{
		{"small", able, results.Process{}, code(mib), results.TooSmall, "too small to hold", ""},
		{"across two pages", able, results.Process{}, code(2*mib, unaligned, fromSecondMiB), results.TooSmall, "too small", ""},
		{"ends", able, results.Process{}, code(8*mib, unaligned, fromSecondMiB, collapsed), results.TooSmall, "two ends", ""},
		{"misaligned", able, results.Process{}, code(8*mib, unaligned), results.Misaligned,
			"Link my app with -Wl,-z,max-page-size=0x200000.", install},
		{"misaligned Go", able, inGo, code(8*mib, unaligned), results.Misaligned,
			"with -ldflags='-R=0x200000 -extldflags=-Wl,-z,max-page-size=0x200000'.", install},
		{"aligned alike", able, results.Process{}, code(8*mib, unaligned, fromSecondMiB), results.CachedSmall,
			"replace my app with a copy made in writes of 2M. That lasts only", install},
		{"in a container", contained, results.Process{}, code(8 * mib), results.CachedSmall, "inside its container", install},
		{"untried", caching(""), results.Process{}, code(8 * mib), results.CachedSmall, "with large folios", install},
		{"filesystem", caching(results.Ineligible), results.Process{}, code(8 * mib), results.NotPossible, "huge=always", ""},
		{"kernel", withoutTHP, results.Process{}, code(8 * mib), results.NotPossible, "no THP", ""},
		{
			"switched off", able, results.Process{THPDisabled: true}, code(8 * mib),
			results.ProcessOff, "PR_SET_THP_DISABLE", install,
		},
	} {
		test.process.Executable = path
		test.process.Mappings = []results.Mapping{test.mapping}
		inspection := Inspect(test.system, []results.Process{test.process})
		got := inspection.Groups[0].Diagnosis
		if got == nil || got.Cause != test.cause || !strings.Contains(got.Observed+". "+got.Remedy, test.words) {
			t.Errorf("%s: %+v, want %s and %q", test.name, got, test.cause, test.words)
			continue
		}
		if !strings.HasPrefix(got.Command, test.command) || test.command == "" && got.Command != "" {
			t.Errorf("%s: the command is %q, want %q", test.name, got.Command, test.command)
		}
	}
}

func TestTextIsListedByFileWithTheMostResidentFirst(t *testing.T) {
	at := func(start uint64) func(*results.Mapping) { return func(m *results.Mapping) { m.Start += start << 30 } }
	process := results.Process{Executable: "/bin/app", Mappings: []results.Mapping{
		full(results.TextMapping, mib, named("/bin/app")),
		full(results.TextMapping, 8*mib, named("/lib/big.so"), at(1), collapsed),
		full(results.TextMapping, mib, named("/lib/big.so"), at(2)),
		full(results.TextMapping, 20*mib, named("/memfd:doublemapper (deleted)"), at(3)),
	}}
	files := Inspect(caching(results.Ineligible), []results.Process{process}).Text
	big := results.TextFile{
		Path: "/lib/big.so", Bytes: 9 * mib, ResidentBytes: 9 * mib, LargeBytes: 6 * mib, IsLibrary: true,
		LargeCache: results.Eligible,
	}
	if len(files) != 2 || files[0] != big || files[1].Path != "/bin/app" || files[1].IsLibrary {
		t.Errorf("%+v", files)
	}
}

func TestAProgramWithoutAPathGetsNoCommand(t *testing.T) {
	for _, name := range []string{"app", "/memfd:app (deleted)"} {
		process := results.Process{Executable: name, Mappings: []results.Mapping{full(results.TextMapping, 8*mib, named(name))}}
		got := Inspect(caching(""), []results.Process{process}).Groups[0].Diagnosis
		if got.Remedy == "" || got.Command != "" {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
