package capacity

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// ProgramSetting says what the program must be told, so that it uses the option's pools.
func (p *Plan) ProgramSetting(option Option) string {
	if len(option.Pools) == 0 {
		return ""
	}
	pool := option.Pools[0]
	owner := p.Load.MainOwner()
	isKnown := owner.Software.Runtime != "" || owner.Software.Allocator != ""
	if isKnown || p.Load.Live != nil && !pool.Fixed.IsZero() {
		return remedy.PoolSetting(owner, p.Host, pool.Page)
	}
	// The software is not known, so these are the settings of the most usual, each under its name.
	settingOf := func(owner software.Owner) string { return owner.Pool(p.Host, pool.Page).Switch() }
	if pool.Fixed.IsZero() {
		return fmt.Sprintf("It must ask for the pool itself: %s for glibc's malloc, or MAP_HUGETLB for its own mappings. "+
			"A program that falls back leaves the pool idle.",
			settingOf(software.Malloc(results.Software{Allocator: results.Glibc})))
	}
	return fmt.Sprintf("Use its strict setting (%s for PostgreSQL, %s for Oracle), "+
		"so that it fails rather than falls back and leaves the pool idle.",
		settingOf(software.Runtime(results.Software{Runtime: results.PostgreSQL})),
		settingOf(software.Runtime(results.Software{Runtime: results.Oracle})))
}

// WhyNoPool says why most of a live tree's memory cannot go on a pool, in a sentence. It is empty if it can.
func (p *Plan) WhyNoPool() string {
	if p.Load.Live == nil {
		return ""
	}
	var most results.Size
	var owner software.Owner
	for _, process := range p.Load.Live.Processes {
		for _, mapping := range process.Mappings {
			if mapping.DataBytes() > most {
				most = mapping.DataBytes()
				owner = software.OwnerOf(process.Software, mapping)
			}
		}
	}
	return owner.Pool(p.Host, software.DefaultPage(p.Host)).Lack
}
