package emit

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/usage"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
)

// sharedBlock is settings that are right for each of some hosts.
type sharedBlock struct {
	Block
	hosts []string
}

// ErrUnsafe means that some of the settings are commented out.
var ErrUnsafe = errors.New("the settings are not safe to apply, so they are commented out")

// ForFleet returns the text of one block for each group of hosts, and the warnings. With [ErrUnsafe], the text is whole.
// Hosts of a group get separate blocks if they need different settings, as when other programs use one's pool.
func ForFleet(kind string, fleet *capacity.Fleet) (text string, warnings []string, err error) {
	if len(fleet.Members) == 1 {
		return forHost(kind, fleet.Members[0].Plan)
	}
	var texts []string
	var lastFailure error
	failed := 0
	for number, group := range fleet.Groups {
		var blocks []*sharedBlock
		for _, member := range group {
			block, failure := For(kind, member.Plan)
			if failure != nil {
				lastFailure = failure
				failed++
				block = Block{Instructions: []string{"No settings: " + usage.InFlags(failure) + "."}}
				block.Warnings = block.Instructions
			}
			if block.IsUnsafe {
				err = ErrUnsafe
			}
			blocks = addBlock(blocks, block, member.Host.Name)
		}
		for _, block := range blocks {
			texts = append(texts, block.text(number+1))
			for _, warning := range block.Warnings {
				warnings = append(warnings, fmt.Sprintf("group %d: %s", number+1, warning))
			}
		}
	}
	if failed == len(fleet.Members) {
		return "", nil, lastFailure
	}
	return strings.Join(texts, "\n"), warnings, err
}

func forHost(kind string, plan *capacity.Plan) (text string, warnings []string, err error) {
	block, err := For(kind, plan)
	if err != nil {
		return "", nil, err
	}
	if block.IsUnsafe {
		err = ErrUnsafe
	}
	return block.Text(), block.Warnings, err
}

func addBlock(blocks []*sharedBlock, block Block, host string) []*sharedBlock {
	index := slices.IndexFunc(blocks, func(other *sharedBlock) bool { return slices.Equal(other.Lines, block.Lines) })
	if index < 0 {
		return append(blocks, &sharedBlock{block, []string{host}})
	}
	shared := blocks[index]
	shared.hosts = append(shared.hosts, host)
	for _, warning := range block.Warnings {
		shared.Warnings = lists.AppendNew(shared.Warnings, warning)
	}
	return blocks
}

// text has comments for every kind, since the blocks cannot be pasted as one anyway.
func (b sharedBlock) text(group int) string {
	hosts := slices.Sorted(slices.Values(b.hosts))
	heading := fmt.Sprintf("=== Group %d, only for %s.", group, words.List(hosts, "and"))
	if len(hosts) > 1 {
		heading += fmt.Sprintf(" The comments have the figures of %s.", b.hosts[0])
	}
	lines := slices.Concat(comments(append([]string{heading}, b.Instructions...)), b.Lines)
	return strings.Join(lines, "\n") + "\n"
}
