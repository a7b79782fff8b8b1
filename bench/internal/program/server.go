package program

import (
	"context"
	"fmt"
	"sort"
	"strconv"
	"time"

	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// usualReadyTimeout is far shorter than that of a command, because a mistake in --ready looks just like a slow start.
const usualReadyTimeout = 2 * time.Minute

// ServerPlan is the arms of a server. The program's command is its load.
type ServerPlan struct{ *Plan }

// NewServerPlan plans a server that is started once in each round.
func NewServerPlan(program Program, options planning.Options, machine planning.Machine) (ServerPlan, error) {
	plan, err := WithoutArms(program, options, machine)
	if err != nil {
		return ServerPlan{}, err
	}
	readyTimeout := options.Timeout
	if readyTimeout == 0 {
		readyTimeout = usualReadyTimeout
	}
	server := *program.Server
	server.CPUs, server.LoadCPUs = splitCPUs(machine)
	plan.Server = &server
	plan.Usual.Server = server.Command
	plan.Design.Server = &supervise.Server{
		Ready: []byte(server.Ready), ReadyTimeout: readyTimeout, Warmup: server.Warmup, Windows: server.Windows,
		CPUs: server.CPUs, LoadCPUs: server.LoadCPUs,
	}
	plan.Workloads = plan.Design.ServerWorkloads()
	names := planning.PageNames(options.Pages, machine.Host, results.Program)
	if len(options.Pages) == 0 {
		names = withoutNeedlessBase(names, machine.Host)
	}
	plan.chooseArms(names)
	return ServerPlan{plan}, nil
}

// Run has no untimed rounds, since a server warms up after each start.
func (p ServerPlan) Run(ctx context.Context, host *session.Session, rounds schedule.Schedule) (outOfTime bool, err error) {
	return rounds.Run(experiment.New(p.Design, p.Runner(ctx, host)))
}

func (p ServerPlan) Describe() (*doc.Document, error) {
	var facts doc.Notes
	if len(p.Server.CPUs) > 0 {
		split := fmt.Sprintf("%s for the server, and %s for its load", text.List(p.Server.CPUs), text.List(p.Server.LoadCPUs))
		facts = append(facts, doc.Note{Label: "Processors", Text: split})
	}
	const proofs = 1
	return p.describe(proofs+p.LeastRounds(), facts), nil
}

// splitCPUs gives a server and its load half of the cores each, with all their threads, since those share a TLB.
// On cores of several kinds the server gets the quickest kind. It gives none if either would have under two cores:
// on one, a runtime may choose another collector, and a server's background work competes with its requests.
func splitCPUs(machine planning.Machine) (server, load []int) {
	const leastCores = 2
	host := machine.Host
	cores := usableCores(machine)
	var serverCores, loadCores int
	for i, core := range cores {
		isServers := i >= len(cores)/2
		if len(host.CoreKinds) > 1 {
			isServers = host.CoreKindOf(core[0]) == host.CoreKinds[0]
		}
		if isServers {
			server = append(server, core...)
			serverCores++
		} else {
			load = append(load, core...)
			loadCores++
		}
	}
	if !host.IsLinux() || serverCores < leastCores || loadCores < leastCores {
		return nil, nil
	}
	sort.Ints(server)
	sort.Ints(load)
	return server, load
}

// usableCores groups the processors that may be used by their cores.
func usableCores(machine planning.Machine) (cores [][]int) {
	coreOf := machine.Host.Cores()
	placeOf := map[string]int{}
	for _, cpu := range machine.CPUs {
		core, hasSiblings := coreOf[cpu]
		if !hasSiblings {
			core = strconv.Itoa(cpu)
		}
		if _, isKnown := placeOf[core]; !isKnown {
			placeOf[core] = len(cores)
			cores = append(cores, nil)
		}
		cores[placeOf[core]] = append(cores[placeOf[core]], cpu)
	}
	return cores
}

// withoutNeedlessBase leaves the base size out where the host gives no large pages unasked. It would only repeat
// default, and each start of a server is costly.
func withoutNeedlessBase(names []results.Pages, host results.Host) []results.Pages {
	isUnasked := len(thp.Enabled(host, thp.Private, false))+len(thp.Enabled(host, thp.Shared, false)) > 0
	if !host.IsLinux() || isUnasked {
		return names
	}
	var kept []results.Pages
	for _, pages := range names {
		if pages != results.Plain.Pages(host.BasePageBytes) {
			kept = append(kept, pages)
		}
	}
	return kept
}
