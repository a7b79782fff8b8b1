package analysis

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// Mix is the share of memory on each kind of page.
type Mix map[results.Pages]float64

// Ranked lists the kinds that hold at least 1%, the largest share first.
func (m Mix) Ranked() []results.Pages {
	var kinds []results.Pages
	for pages, share := range m {
		if share >= 0.01 {
			kinds = append(kinds, pages)
		}
	}
	slices.SortFunc(kinds, func(a, b results.Pages) int { return cmp.Or(cmp.Compare(m[b], m[a]), cmp.Compare(a, b)) })
	return kinds
}

// mixesOf weighs each trial by its resident memory, so that a sparse one counts for little.
func mixesOf(run *results.Run) map[results.Arm]Mix {
	mixes := map[results.Arm]Mix{}
	resident := map[results.Arm]float64{}
	for _, trial := range run.Trials {
		// A mapping that is locked as it is made fills before any advice, so it is not typical of its arm.
		untypical := slices.Equal(trial.Workloads, []results.Workload{results.LockAllFuture}) && len(run.Plan.Workloads) > 1
		if trial.Backing == nil || trial.Backing.ResidentBytes == 0 || untypical {
			continue
		}
		if mixes[trial.Arm] == nil {
			mixes[trial.Arm] = Mix{}
		}
		resident[trial.Arm] += float64(trial.Backing.ResidentBytes)
		for pages, bytes := range trial.Backing.Mix {
			mixes[trial.Arm][pages] += float64(bytes)
		}
	}
	for arm, mix := range mixes {
		for pages := range mix {
			mix[pages] /= resident[arm]
		}
	}
	return mixes
}

// ShareFrom returns the share that is on pages of at least that size.
func (m Mix) ShareFrom(size results.Size) (share float64) {
	for pages, part := range m {
		if pages.Size() >= size {
			share += part
		}
	}
	return share
}

// String writes the mix as "4K", or as "75% thp:2M and 25% 4K".
func (m Mix) String() string {
	kinds := m.Ranked()
	switch {
	case len(kinds) == 0:
		return "pages of unproven size"
	case m[kinds[0]] >= 0.99:
		return string(kinds[0])
	}
	parts := make([]string, len(kinds))
	for i, pages := range kinds {
		parts[i] = words.Percent(m[pages]) + " " + string(pages)
	}
	return words.List(parts, "and")
}
