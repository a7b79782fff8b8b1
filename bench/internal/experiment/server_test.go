package experiment

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

func serverDesign(command string, pages ...results.Pages) Design {
	design := designOf(pages...)
	design.Server = &supervise.Server{Ready: []byte("ping"), Warmup: 1}
	design.Metrics = []string{"qps", "p99"}
	design.HigherIsBetter = true
	for i := range design.Arms {
		design.Arms[i].Server = command
	}
	return design
}

// serving adds a start of 2 s, and windows of a second with those throughputs.
func serving(outcome supervise.Outcome, l launch, throughput func(window int) float64) supervise.Outcome {
	outcome.Startup = 2 * time.Second
	outcome.WarmupTook = time.Second
	outcome.CPU = time.Duration(l.Server.Windows) * 700 * time.Millisecond
	for window := range l.Server.Windows {
		outcome.Windows = append(outcome.Windows, supervise.Window{Wall: time.Second, Metrics: []float64{throughput(window), 0}})
	}
	return outcome
}

func rising(window int) float64 { return 100 + 10*float64(window) }

func TestAStartOfAServerIsOneSample(t *testing.T) {
	record := play(serverDesign("app", results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
		outcome, err := obedient(l)
		return serving(outcome, l, rising), err
	})
	timed := record.of(onTHP, "")
	if len(timed) != rounds || !slices.Equal(timed[0].Windows, []float64{100, 110, 120, 130, 140}) {
		t.Fatalf("want five windows, for the three seconds that it takes to get to them: %v, %+v", record.err, timed)
	}
	var values []float64
	for _, sample := range timed[0].Samples {
		values = append(values, sample.Value)
	}
	if want := []float64{120, 0, 1, 0.7, 2, float64(100 * mib)}; !slices.Equal(values, want) {
		t.Errorf("the metrics, the two times, the start-up and the memory are %v, want %v", values, want)
	}
	if want := serverDesign("app", results.Default, onTHP).LeastStarts(1 + rounds); len(record.launches) != want {
		t.Errorf("%d starts, and %d were announced", len(record.launches), want)
	}
	line := record.of(onTHP, results.ProofOfLine)[0]
	if line.Apply != "" || !line.Line.OfServer || !slices.Equal(line.Line.Variables, []string{"GLIBC_TUNABLES=" + advises}) {
		t.Errorf("the line is %q, %+v", line.Apply, line.Line)
	}
}

func TestAStartWithoutItsPagesIsNotCounted(t *testing.T) {
	record := play(serverDesign("app", results.Default, onTHP), func(l launch) (supervise.Outcome, error) {
		outcome, err := except([]int{3}, ignoring)(l)
		return serving(outcome, l, rising), err
	})
	var counted []bool
	for _, trial := range record.of(onTHP, "") {
		counted = append(counted, trial.Counts(trial.Samples[0].Obtained))
	}
	if !slices.Equal(counted, []bool{true, false, true}) {
		t.Errorf("counted: %v", counted)
	}
}

func TestAKnownServerGetsItsOwnSettingAndThePoolThatItHeld(t *testing.T) {
	design := serverDesign("exec postgres -D data", results.Default, onPool)
	design.TuneHost = true
	record := play(design, func(l launch) (supervise.Outcome, error) {
		outcome := holding(0, onPool)
		if strings.HasSuffix(string(l.Server.Command), "-D data -c huge_pages=on") {
			outcome = holding(90*mib, onPool)
			outcome.Observed.PoolBytes = 90 * mib
		}
		outcome.Observed.Software = []results.Software{{Runtime: results.PostgreSQL, Allocator: results.Glibc}}
		return serving(outcome, l, rising), nil
	})
	line := record.of(onPool, results.ProofOfLine)[0].Line
	if line.Setting != "huge_pages=on" || len(line.Variables) > 0 || line.ByScript {
		t.Errorf("the line is %+v", line)
	}
	if last := record.launches[len(record.launches)-1]; last.Memory.Bytes != 90*mib {
		t.Errorf("the line was tested on a pool of %s", last.Memory.Bytes)
	}
}

func TestArgumentsAreAddedOnlyWhereTheyReachTheServer(t *testing.T) {
	for command, want := range map[string]bool{
		"postgres":                          true,
		"/usr/lib/bin/postgres -D data":     true,
		"cd data && exec postgres -D .":     true,
		"postgres -D data >log 2>&1":        true,
		"postgres \\\n -D data\n":           true,
		"runuser -u postgres -- postgres":   true,
		"runuser -u postgres -- ./start.sh": false,
		"postgres | tee log":                false,
		"postgres & wait":                   false,
		"postgres; echo done":               false,
		"postgres # the server":             false,
		"sh -c 'cd data; postgres -D .'":    false,
		"sh -c 'exec postgres -D .'":        false,
		"(postgres -D data; true)":          false,
		"USER=postgres ./start.sh":          false,
	} {
		if got := endsInCallOf(command, func(name string) bool { return name == "postgres" }); got != want {
			t.Errorf("%q: %t", command, got)
		}
	}
}
