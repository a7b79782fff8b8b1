package finding

import (
	"fmt"

	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// TLBGain means that the TLB reaches further on some large sizes than on base pages.
type TLBGain struct {
	Pages     []results.Pages
	BaseReach stats.Estimate // of the first level, in bytes
}

func (TLBGain) Code() Code { return TLBGainCode }

func (f TLBGain) String() string {
	return fmt.Sprintf("On %s the TLB reaches further than on base pages, where its first level covers %s.",
		words.List(f.Pages, "and"), words.BytesInterval(f.BaseReach))
}

// NoTLBGain means that some large sizes were verified, and the TLB reached no further on them.
type NoTLBGain struct {
	Pages []results.Pages
	Reach stats.Estimate // of the first level, in bytes
	// AllBelow is the host's largest THP size if all these sizes are smaller, and otherwise 0.
	AllBelow       results.Size
	Virtualisation string // as in results.Host
}

func (NoTLBGain) Code() Code { return NoTLBGainCode }

func (f NoTLBGain) String() string {
	seen := fmt.Sprintf("The system verified %s, yet the TLB reached no further than on base pages: its first level covers %s. ",
		words.List(f.Pages, "and"), words.BytesInterval(f.Reach))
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
