package plan

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
)

// poolNote sets the need against the pools that the host has. It is empty if the setting is just the need.
func poolNote(plan *capacity.Plan) string {
	var sentences []string
	for i, pool := range plan.Reservations(*plan.Chosen) {
		need := plan.Chosen.Pools[i].Pages()
		if !pool.Held.IsZero() {
			share := words.Percent(min(1, pool.Held.Float()/need.Float()))
			sentences = append(sentences, fmt.Sprintf("It is on %s pages for %s already.", pool.Page, share))
		}
		if pool.Nodes == nil && (!pool.Present.IsZero() || pool.Setting().Cmp(need) != 0) {
			sentences = append(sentences, sizingSentence(plan, fmt.Sprintf("The pool of %s pages", pool.Page), pool.Sizing))
		}
		for _, node := range pool.Nodes {
			if !node.Need.IsZero() {
				name := fmt.Sprintf("Node %d's pool of %s pages", node.Node, pool.Page)
				sentences = append(sentences, sizingSentence(plan, name, node.Sizing))
			}
		}
		isUnbound := plan.Load.Live == nil && len(plan.Load.Nodes) == 0
		if isUnbound && len(plan.NeedByNode(*plan.Chosen, pool.Page)) > 1 && i == 0 {
			sentences = append(sentences, "The kernel spreads a pool evenly over the nodes; if the load is bound, give --nodes.")
		}
	}
	return strings.Join(sentences, " ")
}

func sizingSentence(plan *capacity.Plan, pool string, sizing capacity.Sizing) string {
	sentence := fmt.Sprintf("%s has %s", pool, sizing.Present)
	if !sizing.OtherPrograms().IsZero() {
		sentence += fmt.Sprintf(", and other programs use or have reserved %s", sizing.OtherPrograms())
	}
	if !sizing.Orphans.IsZero() {
		sentence += fmt.Sprintf(", and orphans hold %s", sizing.Orphans)
	}
	if sizing.Enough().Cmp(sizing.Present) <= 0 {
		return sentence + ", which leaves enough."
	}
	sentence += fmt.Sprintf(". It needs %s, which is %s more", sizing.Enough(), sizing.Enough().Minus(sizing.Present))
	if plan.Headroom > 0 {
		sentence += "," + plan.HeadroomPhrase()
	}
	return sentence + "."
}
