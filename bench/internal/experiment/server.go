package experiment

import (
	"math"
	"path"
	"strings"
	"time"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// A server is started once in each round, and its load is timed in several windows. The windows of one start share its
// physical pages, its layout and its compiled code, so they are not independent. Their mean is one sample.

type serverSubject struct {
	*Experiment
	// windows is how often the load is timed after each start. The first start decides, unless the user has.
	windows int
}

// ServerWorkloads lists what each start of a server records.
func (d Design) ServerWorkloads() []results.Workload {
	if len(d.Server.Ready) == 0 { // Then the first load marks the end of the start, and would be a part of its time.
		return append(d.commandWorkloads(), results.Memory)
	}
	return append(d.commandWorkloads(), results.Startup, results.Memory)
}

// lastProofs has none, because each start proves its own pages.
func (*serverSubject) lastProofs(*armState, int) []schedule.Job { return nil }

func (e *serverSubject) noteProof(_ *results.Trial, outcome supervise.Outcome, _ float64) {
	if e.windows == 0 {
		e.windows = windowsFor(outcome, e.Server.Warmup)
	}
}

// lineJob has no commands to type, since how the server is really started is not known here.
func (e *serverSubject) lineJob(arm *armState, candidate policy.Policy) (job supervise.Job, steps []string) {
	job = e.jobFor(arm)
	job.Policy = candidate
	return job, nil
}

func (e *serverSubject) noteLine(arm *armState, line *results.Line) {
	method, _ := e.serverSetting(arm)
	line.OfServer = true
	line.Setting = method.Switch()
}

func (e *serverSubject) serverFor(arm *armState) *supervise.Server {
	server := *e.Server
	server.Command = []byte(arm.Server)
	if method, isPassed := e.serverSetting(arm); isPassed {
		server.Command = []byte(strings.TrimSpace(arm.Server) + " " + quoted(method.Arguments))
	}
	server.Windows = 0
	if server.Warmup == 0 {
		server.Warmup = 1
	}
	return &server
}

// serverSetting returns the server's own way to the arm's pages, if its arguments can be added to the command.
func (e *Experiment) serverSetting(arm *armState) (method software.Method, isPassed bool) {
	owner, isKnown := arm.mainOwner()
	if !isKnown || arm.Server == "" || arm.Pages.Mechanism() == results.Plain || owner.Recipe.Programs == nil {
		return method, false
	}
	method = owner.MethodFor(arm.Pages, e.Host)
	if len(method.Arguments) == 0 || !endsInCallOf(arm.Server, owner.Recipe.Programs.MatchString) {
		return software.Method{}, false
	}
	return method, true
}

// endsInCallOf reports whether words at the end of a shell command would go to a program of such a name.
// It errs on the side of no.
func endsInCallOf(command string, isProgram func(name string) bool) bool {
	command = strings.NewReplacer("\\\n", " ", "2>&1", "", "&&", ";").Replace(strings.TrimSpace(command))
	start := strings.LastIndexAny(command, ";\n") + 1
	last := command[start:]
	if strings.ContainsAny(last, "|&#`") || strings.Count(last, "(") != strings.Count(last, ")") || isInQuotes(command[:start]) {
		return false
	}
	words := strings.Fields(last)
	for i, word := range words {
		before := strings.Join(words[:i], " ")
		// In "runuser -u postgres -- start", the word is a user's name.
		isValue := i > 0 && takesName(words[i-1])
		if isProgram(path.Base(word)) && !strings.ContainsAny(word, `='"`) && !isValue && !isInQuotes(before) {
			return true
		}
	}
	return false
}

func takesName(option string) bool {
	switch option {
	case "-u", "-g", "--user", "--group", "--reuid", "--regid":
		return true
	}
	return false
}

// isInQuotes reports whether the text ends inside a quoted word.
func isInQuotes(text string) bool {
	return strings.Count(text, "'")%2 == 1 || strings.Count(text, `"`)%2 == 1
}

// windowsFor spends about half as long again on timed load as on getting to it. More windows would tell little more,
// because starts differ among themselves. With fewer than three, a drift after the warm-up could not be seen.
func windowsFor(first supervise.Outcome, warmup int) int {
	const fewest, most = 3, 10
	if first.WarmupTook <= 0 {
		return fewest
	}
	overhead := first.Startup + time.Duration(warmup)*first.WarmupTook
	return int(math.Max(fewest, math.Min(most, math.Ceil(1.5*float64(overhead)/float64(first.WarmupTook)))))
}

// time starts the server once. Its pages are read between the runs of the load, so each start proves its own.
func (e *serverSubject) time(arm *armState, round int) (results.Trial, error) {
	job := e.jobFor(arm)
	job.Server.Warmup = e.Server.Warmup
	job.Server.Windows = e.windows
	result, err := e.run(arm, job)
	if err != nil {
		return results.Trial{}, err
	}
	observed := result.Observed
	observed.Backing.Evidence = e.evidenceOfProofs()
	trial := results.Trial{Round: round, Arm: arm.Name, Workloads: e.ServerWorkloads(), Backing: &observed.Backing}
	trial.Text = observed.Text
	obtained := arm.share(observed)
	if e.textFailure(arm, result.Outcome) != nil {
		obtained = 0
	} else if arm != e.baseline {
		trial.Effect = arm.effectOver(e.baseline.proof.Observed, observed)
	}

	count := len(result.Windows)
	metrics := make([]float64, len(e.Metrics))
	var wall time.Duration
	for _, window := range result.Windows {
		wall += window.Wall / time.Duration(count)
		deciding := window.Wall.Seconds()
		for i, value := range window.Metrics {
			metrics[i] += value / float64(count)
			deciding = window.Metrics[0]
		}
		trial.Windows = append(trial.Windows, deciding)
	}
	trial.Samples = e.timeSamples(metrics, wall, result.CPU/time.Duration(count))
	if len(e.Server.Ready) > 0 {
		trial.Samples = append(trial.Samples, secondsOf(results.Startup, result.Startup))
	}
	trial.Samples = append(trial.Samples, memorySamples(observed)...)
	vouchFor(trial.Samples, obtained, observed.Backing.Evidence)
	return trial, nil
}

// poolsToTry starts with what the server held, because the margin of the arm's own pool would lie idle for as long as it runs.
func (e *serverSubject) poolsToTry(arm *armState) []results.Size {
	held := arm.proof.Observed.PoolBytes
	if !e.TuneHost || held == 0 || held >= arm.poolBytes {
		return []results.Size{arm.poolBytes}
	}
	return []results.Size{held.RoundUp(arm.Pages.Size()), arm.poolBytes}
}
