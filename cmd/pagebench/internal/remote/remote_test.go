package remote

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/results"
)

func TestPlatforms(t *testing.T) {
	for answer, want := range map[string]Platform{
		"Linux x86_64 no GNU/Linux": {"linux", "amd64", false}, "Linux aarch64 yes GNU/Linux": {"linux", "arm64", true},
		"SunOS amd64 no illumos": {"illumos", "amd64", false}, "SunOS sparcv9 yes": {"solaris", "sparc64", true},
	} {
		if got, err := parsePlatform(answer); got != want || err != nil {
			t.Errorf("%q: %+v, %v", answer, got, err)
		}
	}
}

func TestScriptsSurviveAnyLoginShell(t *testing.T) {
	for _, script := range []string{probeScript, startScript} {
		if line := command(script); strings.Count(line, "'") != 2 || strings.ContainsAny(line, "!\n") {
			t.Errorf("csh would misread %s", line)
		}
	}
}

// The answer becomes part of a file's name.
func FuzzPlatform(f *testing.F) {
	f.Add("Linux ../../x no")
	f.Fuzz(func(t *testing.T, answer string) {
		if platform, err := parsePlatform(answer); err == nil && strings.ContainsAny(platform.OS+platform.Arch, "/.\\") {
			t.Errorf("%+v", platform)
		}
	})
}

func TestOnlyANearEndWithAStoppingFunctionGetsARunThatStops(t *testing.T) {
	neverDecided := func(run *results.Run) []results.Arm { return run.Plan.Arms }
	server := FarEnd{Undecided: neverDecided}
	with, _ := encodeRequest(bench.Options{Size: results.MiB, Undecided: neverDecided})
	without, _ := encodeRequest(bench.Options{Size: results.MiB})
	for request, stops := range map[string]bool{string(with): true, string(without): false, `{"Size":1048576}`: false} {
		options, err := server.decodeRequest([]byte(request + "\n"))
		if err != nil || options.Size != results.MiB || (options.Undecided != nil) != stops {
			t.Errorf("%s: %+v, %v", request, options, err)
		}
	}
}
