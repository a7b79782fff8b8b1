package run

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// underLoad is what a [server] and a [live] process share: the command is only their load, and they get the pages.
type underLoad struct{ program }

func (r underLoad) terms() terms {
	own := r.program.terms()
	own.timed = "the load"
	// These say whose time it is, since a server and its load are two programs.
	own.timeNames = map[results.Workload]string{results.Wall: "the load's time", results.CPU: "server's processor time"}
	return own
}

func (r underLoad) overviewLabels() (title, pages string) {
	return "each run of the load", r.armLabel(r.Overview.Pages)
}

// server is the kind of a run that starts a server for each sample.
type server struct{ underLoad }

func (r server) terms() terms {
	started := r.Plan.Server
	own := r.underLoad.terms()
	own.program = strings.Join(strings.Fields(started.Command), " ")
	if len(started.CPUs) > 0 {
		own.placement = fmt.Sprintf("the server on processors %s, and its load on %s",
			text.List(started.CPUs), text.List(started.LoadCPUs))
	}
	return own
}

func (r server) ownNotes(d decision.Decision) ownNotes {
	notes := r.program.ownNotes(d)
	notes.coverage = r.coverage(d, "server")
	return notes
}

func (r server) method() []string {
	return []string{
		r.proofRule() + ". Only the server got the policy, and its memory was read in every start, outside the timed load.",
		fmt.Sprintf("A round starts the server once for every such policy, in a shuffled order. The load (%s) then runs %s "+
			"untimed, and several times timed. The mean of those is one sample, so the ranges rest on the starts.",
			strings.Join(r.Plan.Command, " "), words.Count(r.Plan.Server.Warmup, "time")),
	}
}
