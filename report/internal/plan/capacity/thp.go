package capacity

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// THPSettings returns the settings under which the option's memory gets THP. It repeats one that is in force already,
// so that it can be made to last. It never takes THP away from other programs, unless the program's own switch needs that.
func (p *Plan) THPSettings(option Option) (settings []results.Setting) {
	for _, memory := range p.memoryOnTHP(option) {
		for _, write := range p.thpSettingsOf(memory) {
			earlier := slices.IndexFunc(settings, func(other results.Setting) bool { return other.File == write.File })
			if earlier < 0 {
				settings = append(settings, write)
			} else if thp.GivesUnasked(write) {
				settings[earlier] = write
			}
		}
	}
	return settings
}

// thpMemory is some memory that is to get THP. Only a live process has more than the mapping's Shared.
type thpMemory struct {
	size    results.Size
	mapping results.Mapping
	owner   software.Owner
}

// memoryOnTHP goes by a live tree's mappings, because its areas are only those that could go on a pool.
// It takes the largest private mapping and the largest segment, unless one has under a tenth of the other's memory.
func (p *Plan) memoryOnTHP(option Option) (all []thpMemory) {
	if p.Load.Live == nil {
		for i, area := range p.Load.Areas {
			if option.Placed[i].Mechanism() == results.THP {
				all = append(all, thpMemory{size: option.Placed[i].Size(), mapping: results.Mapping{Shared: area.Shared}})
			}
		}
		return all
	}
	if option.Pages.Mechanism() != results.THP {
		return nil
	}
	largest := map[bool]thpMemory{}
	for _, process := range p.Load.Live.Processes {
		for _, mapping := range process.Mappings {
			isCandidate := mapping.HugetlbPage == 0 && mapping.Shared == mapping.Segment
			if isCandidate && mapping.DataBytes() > largest[mapping.Shared].mapping.DataBytes() {
				largest[mapping.Shared] = thpMemory{option.Pages.Size(), mapping, software.OwnerOf(process.Software, mapping)}
			}
		}
	}
	for _, isShared := range []bool{true, false} {
		if 10*largest[isShared].mapping.DataBytes() > largest[!isShared].mapping.DataBytes() {
			all = append(all, largest[isShared])
		}
	}
	return all
}

func (p *Plan) thpSettingsOf(memory thpMemory) []results.Setting {
	governing := thp.SwitchOf(p.Host, memory.size, thp.MemoryOf(memory.mapping.Shared))
	isLargest := memory.size == p.Host.THPBytes
	if governing.Mode == "" {
		return nil
	}
	if p.Load.Live != nil && isLargest {
		if writes := p.remedyFor(memory).Writes; len(writes) > 0 {
			return writes
		}
	}
	if governing.Mode.IsOff() {
		return governing.WritesToEnable(isLargest)
	}
	return []results.Setting{thp.Write(governing.Key, string(governing.Mode))}
}

// remedyFor asks the software's recipe, as inspect does.
func (p *Plan) remedyFor(memory thpMemory) remedy.Remedy {
	facts := results.MappingFacts{
		Kind:           memory.mapping.Kind,
		Shared:         memory.mapping.Shared,
		Advice:         cmp.Or(memory.mapping.Advice, results.NoAdvice),
		Software:       memory.owner.Software,
		Owner:          memory.owner.Name(),
		Part:           string(memory.owner.Part),
		LargePageBytes: p.Host.THPBytes,
		Settings:       p.Host.Settings,
	}
	return remedy.For(p.Host, remedy.CauseOf(p.Host, facts), facts)
}

// THPSteps says what the program must do to get THP under the option's settings, in sentences.
func (p *Plan) THPSteps(option Option) string {
	var steps []string
	for _, memory := range p.memoryOnTHP(option) {
		way := memory.owner.THP(p.Host)
		isUnasked := slices.ContainsFunc(p.thpSettingsOf(memory), thp.GivesUnasked)
		switch {
		case way.IsUnwanted:
			steps = append(steps, way.Lack)
		case isUnasked || way.IsSet || memory.mapping.Advice == results.AdviceFor:
			continue
		case way.Step() != "":
			steps = append(steps, remedy.Sentences("For THP, "+way.Step()+".", way.Note, software.CautionsFor(way.Switch())))
		case memory.mapping.Shared:
			steps = append(steps, "Its shared memory gets THP only if it calls madvise(MADV_HUGEPAGE).")
		default:
			steps = append(steps, fmt.Sprintf("Its private memory gets THP only if it calls madvise(MADV_HUGEPAGE), "+
				"as glibc's malloc does with %s.", software.MallocTHP()))
		}
	}
	return remedy.Sentences(slices.Compact(steps)...)
}
