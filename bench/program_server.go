package bench

import (
	"sort"
	"strconv"
	"time"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// usualReadyTimeout is far shorter than that of a command, because a mistake in --ready looks just like a slow start.
const usualReadyTimeout = 2 * time.Minute

func (p *Plan) addServer(server results.Server, readyTimeout time.Duration) {
	if readyTimeout == 0 {
		readyTimeout = usualReadyTimeout
	}
	server.CPUs, server.LoadCPUs = splitCPUs(p.machine)
	p.Server = &server
	p.design.Server = &supervise.Server{
		Ready: []byte(server.Ready), ReadyTimeout: readyTimeout, Warmup: server.Warmup, Windows: server.Windows,
		CPUs: server.CPUs, LoadCPUs: server.LoadCPUs,
	}
}

// warmupRounds is 0 for a server, which warms up after each start.
func (p *Plan) warmupRounds() int {
	if p.Server != nil {
		return 0
	}
	return p.program.Warmup
}

// splitCPUs gives a server and its load half of the cores each, with all their threads, since those share a TLB.
// On cores of several kinds the server gets the quickest kind. It gives none if either would have under two cores:
// on one, a runtime may choose another collector, and a server's background work competes with its requests.
func splitCPUs(machine Machine) (server, load []int) {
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
func usableCores(machine Machine) (cores [][]int) {
	coreOf := coresOf(machine.Host)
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
