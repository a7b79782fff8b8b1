package analysis

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// The codes of these findings.
const (
	TLBGainCode        finding.Code = "tlb-gain"
	PartialTLBGainCode finding.Code = "partial-tlb-gain"
	NoTLBGainCode      finding.Code = "no-tlb-gain"
)

// noteReach records on which sizes the TLB reached further: in all trials, in some, or in none.
func (a *Analysis) noteReach(base TLB) {
	var gained, unchanged []TLB
	partial := PartialTLBGain{Virtualisation: a.Host.Virtualisation}
	for _, tlb := range a.TLBs {
		switch {
		case tlb.Trials == 0:
			continue
		case tlb.Further == 0:
			unchanged = append(unchanged, tlb)
		case 10*(tlb.Trials-tlb.Further) <= tlb.Trials:
			gained = append(gained, tlb)
		default:
			partial.Shares = append(partial.Shares,
				TrialShare{Pages: tlb.Pages, Further: tlb.Further, Trials: tlb.Trials})
		}
	}
	if len(gained) > 0 && len(base.Levels) > 0 {
		a.find(TLBGain{Pages: pagesOf(gained), BaseReach: base.Levels[0].Reach})
	}
	if len(partial.Shares) > 0 {
		a.find(partial)
	}
	a.noteNoGain(unchanged, base)
}

func pagesOf(tlbs []TLB) []results.Pages {
	var names []results.Pages
	for _, tlb := range tlbs {
		names = append(names, tlb.Pages)
	}
	return names
}

func (a *Analysis) noteNoGain(unchanged []TLB, base TLB) {
	if len(unchanged) == 0 {
		return
	}
	levels := slices.Concat(unchanged[0].Levels, base.Levels)
	if len(levels) == 0 {
		return
	}
	found := NoTLBGain{Pages: pagesOf(unchanged), Reach: levels[0].Reach, Virtualisation: a.Host.Virtualisation}
	if !slices.ContainsFunc(unchanged, func(tlb TLB) bool { return tlb.page >= a.Host.THPBytes }) {
		found.AllBelow = a.Host.THPBytes
	}
	a.find(found)
}

// TLBGain means that the TLB reaches further on some large sizes than on base pages.
type TLBGain struct {
	Pages     []results.Pages
	BaseReach interval.Estimate // of the first level, in bytes
}

func (TLBGain) Code() finding.Code { return TLBGainCode }

func (f TLBGain) String() string {
	return fmt.Sprintf("On %s the TLB reaches further than on base pages, where its first level covers %s.",
		words.List(words.Strings(f.Pages), "and"), words.BytesInterval(f.BaseReach))
}

// PartialTLBGain means that the TLB reached further in some trials of a size, and not in the rest.
type PartialTLBGain struct {
	Shares         []TrialShare
	Virtualisation string // as in results.Host
}

// TrialShare is how many of a size's trials reached further than on base pages.
type TrialShare struct {
	Pages           results.Pages
	Further, Trials int
}

func (PartialTLBGain) Code() finding.Code { return PartialTLBGainCode }

// Counts gives the shares: "in 2 of 9 trials on thp:2M".
func (f PartialTLBGain) Counts() string {
	var counts []string
	for _, share := range f.Shares {
		counts = append(counts, fmt.Sprintf("%d of %d trials on %s", share.Further, share.Trials, share.Pages))
	}
	return "in " + words.List(counts, "and")
}

func (f PartialTLBGain) String() string {
	seen := fmt.Sprintf("The TLB reached further than on base pages only %s. ", f.Counts())
	if f.Virtualisation == "none" {
		return seen + "No hypervisor was seen, so the cause is unknown."
	}
	return seen + "That is as when a hypervisor backs only some of the memory with large pages. " +
		"If this host is virtual, ask for huge-page backing of all of it (with libvirt, <memoryBacking><hugepages/>)."
}

// NoTLBGain means that some large sizes were verified, and the TLB reached no further on them.
type NoTLBGain struct {
	Pages []results.Pages
	Reach interval.Estimate // of the first level, in bytes
	// AllBelow is the host's largest THP size if all these sizes are smaller, and otherwise 0.
	AllBelow       results.Size
	Virtualisation string // as in results.Host
}

func (NoTLBGain) Code() finding.Code { return NoTLBGainCode }

func (f NoTLBGain) String() string {
	seen := fmt.Sprintf("The system verified %s, yet the TLB reached no further than on base pages: its first level covers %s. ",
		words.List(words.Strings(f.Pages), "and"), words.BytesInterval(f.Reach))
	switch {
	case f.AllBelow > 0:
		return seen + "Many processors have no TLB entry for sizes below " + f.AllBelow.String() +
			". Such pages save faults, not misses."
	case f.Virtualisation == "none":
		return seen + "No hypervisor was seen, so the processor may be splitting these pages, or one is hiding. " +
			"They still save faults and lock time."
	case f.Virtualisation == "unknown" || f.Virtualisation == "":
		return seen + "This host does not show whether it is virtual. If it is not, the processor may be splitting these " +
			"pages; if it is, the hypervisor's own pages may be small. They still save faults and lock time."
	}
	return seen + "In a virtual machine an entry is large only if the hypervisor's page is too, " +
		"so this host is most likely backed by small pages. " +
		"Ask for huge-page backing (with libvirt, <memoryBacking><hugepages/>), or measure on bare metal. " +
		"Until then large pages save faults and lock time, and shorten walks at most."
}
